"""What methods share in fitting: the steps that they learn from, and the gauges that they do without."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.model.errors import InputError
from rainspread.model.options import Options
from rainspread.model.rain import rate_per_unit, times_of
from rainspread.model.times import Instant, format_instant

FOLDS = 10


class FittedOptions(Options):
    fit_until: Instant | None = Field(
        None,
        title="Fit up to",
        description="What is fitted over many steps uses none after this time. Left empty, it uses them all.",
    )

    def training(self, radar: xr.DataArray) -> slice:
        """The steps to fit on."""
        times = times_of(radar)
        if self.fit_until is None:
            return slice(None)
        if self.fit_until < times[0]:
            cause = f"no step ends by {format_instant(self.fit_until)}"
            raise InputError("fit_until", cause, f"Give {format_instant(times[0])} or later")
        return slice(int(times.searchsorted(self.fit_until, "right")))

    def for_training(self, values: xr.DataArray) -> np.ndarray:
        """Unknown in the steps that are not to be fitted on."""
        kept, steps = np.full(values.shape, np.nan), self.training(values)
        kept[steps] = values.values[steps]
        return kept


def folds(gauges: int, most: int = FOLDS) -> Iterator[np.ndarray]:
    """Masks that hold each gauge once. They deal gauges out in turn, since a list often runs by district."""
    for fold in range(min(gauges, most)):
        yield np.arange(gauges) % most == fold


def typical_depth(radar: xr.DataArray) -> float:
    """The mean wet depth in mm: the unit that makes a method the same at any step and in any climate."""
    wet = radar.values[radar.values >= 0.1 / rate_per_unit(radar)]
    return max(float(wet.mean()) if wet.size else 0.0, 0.5 / rate_per_unit(radar))
