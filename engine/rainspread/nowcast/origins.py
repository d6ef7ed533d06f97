"""When to forecast from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.model.rain import RadarRecord
from rainspread.model.times import HOUR, Period, format_duration, format_instant

_STORM_LENGTH = 6 * HOUR
_LEAST_STORM_MM = 0.2


@dataclass(frozen=True)
class Origin:
    time: pd.Timestamp
    """The stamp of a scan."""
    notes: Notes = ()


def origin_at(radar: RadarRecord, wanted: pd.Timestamp, *, source: object = "origin") -> Origin:
    """The last scan at or before a time."""
    first, last = radar.times[0], radar.times[-1]
    if not first <= wanted < last + radar.step:
        span = f"{format_instant(min(first + 2 * radar.step, last))} to {format_instant(last)}"
        raise InputError(
            source, f"there is no radar scan at {format_instant(wanted)}", f"Choose an origin from {span}"
        )
    time = radar.times[radar.times.searchsorted(wanted, "right") - 1]
    text = (
        f"The nowcast starts from the last scan before {format_instant(wanted)}, at {format_instant(time)}."
    )
    return Origin(time, () if time == wanted else (Note("fallback", text),))


def mean_rain(radar: RadarRecord, period: Period | None = None) -> pd.Series:
    """mm/h over the covered area by scan; NaN where one is missing."""
    first, last = radar.times.slice_locs(period.start, period.end) if period else (0, len(radar.times))
    if first == last:
        raise InputError(
            "period", f"there is no radar scan in {period}", f"Choose a period within {radar.span}"
        )
    return pd.Series(radar.area_means(slice(first, last)), radar.times[first:last])


def telling_origin(radar: RadarRecord, rain: pd.Series) -> pd.Timestamp:
    """When most rain is about and more is to come; if the record allows, with an hour on either side."""
    margin = max(min(HOUR, (radar.times[-1] - radar.times[0]) / 3), 2 * radar.step)
    early, late = rain.index < radar.times[0] + margin, rain.index > radar.times[-1] - margin
    ahead = rain.fillna(0)[::-1].rolling(max(2 * HOUR, 2 * radar.step)).mean()[::-1]
    usable = rain.notna() & rain.shift(1).notna() & rain.shift(2).notna()
    for allowed in (usable & ~early & ~late, usable, rain.notna()):
        if allowed.any():
            return (rain * ahead**2)[allowed][::-1].idxmax()
    return rain.index[-1]


def origin_before_peak(radar: RadarRecord, rain: pd.Series) -> pd.Timestamp | None:
    """The start of the heaviest hour in a catchment's wettest six; None if it stays dry. `rain` is mm a scan.

    It depends on the rain alone, and so never on how well a forecast from it does.
    """
    hour, storm = max(HOUR, radar.step), max(_STORM_LENGTH, radar.step)
    totals = rain.fillna(0).rolling(storm).sum()
    if totals.empty or totals.max() < _LEAST_STORM_MM:
        return None
    end = totals.idxmax()
    peak_end = rain.fillna(0).rolling(hour).sum().loc[end - storm + radar.step : end].idxmax()
    # A nowcast needs three scans to start from.
    seen = pd.Series(1, radar.times).rolling(2.5 * radar.step).sum()
    usable = seen.index[(seen >= 3) & (seen.index >= rain.index[0]) & (seen.index < rain.index[-1])]
    return usable[max(usable.searchsorted(peak_end - hour, "right") - 1, 0)] if len(usable) else None


def wet_origins(radar: RadarRecord, rain: pd.Series, count: int, lead: pd.Timedelta) -> pd.DatetimeIndex:
    """Up to `count` times, spread evenly over those with rain about, a past to go on and a future to be judged by."""
    room = radar.times[-1] - radar.times[0] - 2 * radar.step
    past = max(min(HOUR, (room - lead) / 2), 2 * radar.step)
    fits = (rain.index >= radar.times[0] + past) & (rain.index <= radar.times[-1] - lead)
    usable = rain[
        fits & rain.notna() & rain.shift(1, fill_value=0).notna() & rain.shift(2, fill_value=0).notna()
    ]
    if usable.empty:
        cause = (
            f"the period has no time with three scans up to it and {format_duration(lead)} of scans after it"
        )
        raise InputError("hindcast.lead", cause, "Choose a shorter lead time or a longer period")
    if not (wet := usable[usable > 0.15 * usable.quantile(0.95)]).size:
        raise InputError("period", "no rain fell, so the scores are undefined", "Choose a wetter period")
    return wet.index[np.unique(((np.arange(count) + 0.5) * len(wet) / count).astype(int))]
