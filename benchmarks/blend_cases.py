"""Real radar with made weather models: one from what later fell, and one from another day."""

from dataclasses import dataclass
from functools import cache

import netCDF4
import numpy as np
import pandas as pd

from measure import real_data
from rainspread.model.rain import times_of
from rainspread.model.times import HOUR
from support.made import field
from support.made_models import guidance_at, model_over, run_of, spoiled

ERRORS = {
    "near": {"km": 5, "late": "10min", "smoothing_km": 3},
    "close": {"km": 15, "late": "30min", "smoothing_km": 6},
    "far": {"km": 40, "late": "90min", "smoothing_km": 12},
}
_CROPS = {
    "switzerland_20170131": np.s_[:, 192:448, 224:480],
    "switzerland_20160711": np.s_[:, 80:336, 352:608],
    "finland_20160928": np.s_[:, 640:896, 200:456],
}


@dataclass(frozen=True)
class Event:
    name: str
    first: int
    """The first scan that is read."""
    origin: int
    """Counted from that."""
    hours: float
    other: tuple[str, int]
    """Where the model of another day comes from."""

    def scans(self):
        return _scans(self.name, self.first, self.origin + int(12 * self.hours) + 13)

    def guidance(self, kind):
        """A run every six hours, each displaced another way. `kind` is one of `ERRORS`, or "other day"."""
        scans = self.scans()
        times, runs = times_of(scans), []
        source = _scans(*self.other, len(scans)) if kind == "other day" else scans
        errors = ERRORS.get(kind, {"km": 0, "late": "0h", "smoothing_km": 6})
        for number, issued in enumerate(
            pd.date_range(times[0].floor("h"), times[self.origin] - HOUR, freq="6h")
        ):
            heading = 2.4 * (number + self.first)
            depths = spoiled(
                source,
                pd.date_range(issued + HOUR, min(issued + 18 * HOUR, times[-1].ceil("h")), freq="h"),
                shift_km=errors["km"] * np.array([np.sin(heading), np.cos(heading)]),
                late=pd.Timedelta(errors["late"]) * (-1) ** (number + self.first // 72),
                smoothing_km=errors["smoothing_km"],
            )
            runs.append(run_of(issued, depths))
        return guidance_at(times[self.origin], scans, model_over(scans, *runs))


def _german(day, hour, other_day, other_hour, history_h):
    first, other = (288 * (d - 10) + 12 * (h - history_h) for d, h in ((day, hour), (other_day, other_hour)))
    return Event("radolan_11_days", first, 12 * history_h, 6, ("radolan_11_days", other))


FITTED = (
    _german(13, 15, 16, 6, 2),
    _german(14, 13, 16, 12, 18),
    _german(16, 2, 13, 18, 18),
    _german(10, 11, 20, 1, 2),
    Event("switzerland_20170131", 0, 14, 2, ("switzerland_20160711", 0)),
)
"""The blend's constants were chosen on these."""
LEFT_OUT = (
    _german(13, 20, 17, 1, 18),
    _german(15, 14, 19, 15, 2),
    _german(17, 1, 14, 14, 2),
    _german(20, 1, 16, 12, 18),
    Event("switzerland_20160711", 0, 14, 2, ("finland_20160928", 0)),
    Event("finland_20160928", 0, 14, 2, ("switzerland_20170131", 0)),
)


@cache
def _scans(name, first, count):
    with netCDF4.Dataset(real_data() / "sequences" / f"{name}.nc") as file:
        if name in _CROPS:
            rates = file["rain_rate"][_CROPS[name]][:count]
        else:
            rates = 12 * file["rainfall_amount"][first : first + count]
    return field(np.ma.filled(rates.astype(np.float32), np.nan), "5min", units="mm/h", instant=True)
