"""Signs, in data that have just been read, of a wrong unit or a wrong clock."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rainspread.model.gauges import Gauges, sample_at
from rainspread.model.rain import RadarRecord, span_of
from rainspread.model.times import HOUR, Period, step_ends
from rainspread.prepare.accumulate import accumulate_gauges, accumulate_radar
from rainspread.prepare.clock_offset import find_clock_offset

_VALUES_READ = 60_000_000
_UNHEARD_OF_MM_H = 2000
_UNHEARD_OF_MM = 400
"""In one hour. The world's record is about this."""
_LIKELY_BIAS = 3.3
_LEAST_RAIN_MM = 5.0


def likely_errors(
    radar: RadarRecord, gauges: Sequence[Gauges], total: np.ndarray, highest_mm_h: float
) -> list[str]:
    """Sentences. `total` is the radar's mm in each cell."""
    found = []
    mean_mm_h = np.nansum(total) / max(np.isfinite(total).sum(), 1) / (len(radar.times) * radar.step / HOUR)
    if highest_mm_h > _UNHEARD_OF_MM_H or mean_mm_h > 25:
        found.append(
            f"The radar averages {mean_mm_h:,.3g} mm/h and reaches {highest_mm_h:,.0f} mm/h, which is hardly rain. "
            "Check its unit, and whether a code for 'no data' is read as a value."
        )
    wettest = [float(np.nanmax(g.depth.values, initial=0)) / (g.step / HOUR) ** 0.5 for g in gauges]
    if max(wettest, default=0) > _UNHEARD_OF_MM:
        found.append(
            "A gauge reads more than has ever been measured. Check the unit, and for running totals."
        )
    return found + (_against_each_other(radar, gauges) if gauges else [])


def _against_each_other(radar: RadarRecord, groups: Sequence[Gauges]) -> list[str]:
    main = max(groups, key=len)
    step = max(radar.step, main.step, HOUR / 12)
    anchor = pd.Timestamp(main.depth["time"].values[0]) if main.step == step else None
    if not (shared := radar.span.overlap(span_of(main.depth))):
        return []
    # Of a long record, the stretch round the gauges' wettest time.
    length = max(_VALUES_READ // (radar.grid.nx * radar.grid.ny) * radar.step, step)
    peak = main.depth.sel(time=slice(shared.start, shared.end)).sum("station").to_series()
    middle = peak.idxmax() if len(peak) else shared.end
    ends = step_ends(
        radar.span.overlap(Period(middle - length / 2, middle + length / 2)) or shared, step, anchor=anchor
    )
    depth, caught = accumulate_radar(radar, ends, step), accumulate_gauges(groups, ends, step)
    if not len(caught):
        return []
    if (offset := find_clock_offset(depth, groups)).minutes:
        whole_hours = abs(offset.minutes) >= 45
        cause = "their time zone" if whole_hours else "whether their times end or start their step"
        found = [f"The gauges' times seem {offset.words} for the radar's. Check {cause}."]
        shifted = accumulate_gauges(groups, ends + pd.Timedelta(minutes=offset.minutes), step)
        caught = Gauges(shifted.depth.assign_coords(time=ends))
    else:
        found = []
    gauge, seen = caught.depth.values, sample_at(depth, caught).values
    both = np.isfinite(gauge + seen)
    sums = float(gauge[both].sum()), float(seen[both].sum())
    if max(sums) >= _LEAST_RAIN_MM and not 1 / _LIKELY_BIAS < sums[0] / max(sums[1], 1e-9) < _LIKELY_BIAS:
        found.append(_unit_error(*sums, radar.step, main.step))
    return found


def _unit_error(gauge_mm: float, radar_mm: float, radar_step: pd.Timedelta, gauge_step: pd.Timedelta) -> str:
    if not gauge_mm or not radar_mm:
        wet, dry = ("gauges", "radar is") if gauge_mm else ("radar", "gauges are")
        return f"There is rain in the {wet} where the {dry} dry. Check the dates, the time zone and the positions."
    causes = {
        1 / 25.4: "the gauges may be in inches",
        25.4: "the gauges may be in mm and not inches, or the radar in inches",
        10.0: "the gauges may be in tenths of a mm",
        0.1: "the radar may be in tenths of a mm",
        0.01: "the radar may be in hundredths of a mm",
        radar_step / HOUR: "the radar may be in mm/h and not in mm a step",
        HOUR / radar_step: "the radar may be in mm a step and not in mm/h",
    } | ({HOUR / gauge_step: "the gauges may be in mm/h"} if gauge_step != radar_step else {})
    ratio = gauge_mm / radar_mm
    near = [cause for factor, cause in causes.items() if 0.6 < ratio / factor < 1.9]
    size = f"{ratio:.3g} times" if ratio > 1 else f"1/{1 / ratio:.0f} of"
    return f"The gauges hold {size} the radar's rain. Check the units" + (
        f": {'; or '.join(near)}." if near else "."
    )
