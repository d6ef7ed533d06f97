"""The whole record at a glance: its rain by catchment, its storms, and the period that a study opens on."""

from dataclasses import dataclass

import pandas as pd

from rainspread.model.errors import InputError, suggest
from rainspread.model.memory import most_values
from rainspread.model.notes import Note, Notes
from rainspread.model.times import HOUR, Period, step_ends
from rainspread.prepare.accumulate import accumulate
from rainspread.prepare.storms import Storm, find_storms, with_floods
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import anchor_of, observations
from rainspread.runs.stages.rivers import catchment_weights
from rainspread.water.site_rain import radar_over, site_rain

WHOLE_GRID = "The whole grid"
_SHOWN_WHOLE = 72 * HOUR
_LEAD_IN = 3 * HOUR
_LEAST_STEPS = 12
_FIELDS_HELD = 2


@dataclass(frozen=True)
class AreaRecord:
    """One area's whole record, as measured: no gauge has adjusted its rain."""

    rain: pd.Series
    """mm a step."""
    step: pd.Timedelta
    flow: pd.Series | None
    """Measured, in m³/s."""
    storms: tuple[Storm, ...]
    """The largest total comes first."""
    is_radar: bool


@dataclass(frozen=True)
class Opening:
    period: Period | None = None
    """None stands for the whole record."""
    notes: Notes = ()


@stage("Finding the storms", needs=[observations, catchment_weights])
def catchment_records(run: Run) -> dict[str, AreaRecord]:
    """Of each catchment that has rain, in the study's order."""
    observed, weights, records = run[observations], run[catchment_weights], {}
    if (radar := observed.radar) and weights:
        seen = radar_over(radar, weights, radar.times[radar.times > radar.span.start], radar.step)
    for catchment in observed.catchments:
        if radar and weights and catchment.name in weights.sites:
            rain, step, is_radar = seen.sel(site=catchment.name).to_series(), radar.step, True
        elif (rain := catchment.series.get("rain_mm")) is not None:
            step, is_radar = rain.index[1] - rain.index[0], False
        else:
            continue
        flow = catchment.series.get("flow_m3s")
        storms = with_floods(find_storms(rain, step), flow, catchment.area_km2)
        records[catchment.name] = AreaRecord(rain, step, flow, storms, is_radar)
    return records


@stage("Finding the storms", needs=[observations])
def grid_record(run: Run) -> AreaRecord | None:
    """Of the area that the radar covers."""
    if (radar := run[observations].radar) is None:
        return None
    rates = site_rain(radar.area_means()[:, None], radar.times, radar.step, [WHOLE_GRID])
    rates.attrs |= {"units": "mm/h", "cell_methods": "time: point" if radar.instant else "time: mean"}
    rain = accumulate(rates, radar.step, ends=radar.times[radar.times > radar.span.start])[:, 0].to_series()
    return AreaRecord(rain, radar.step, None, find_storms(rain, radar.step), is_radar=True)


RECORDS = (observations, catchment_records, grid_record)
"""What a stage needs to call `areas` and `record_of`."""


def areas(run: Run) -> list[str]:
    """Those that storms can be ranked for. The first is the default."""
    return [*run[catchment_records], *([WHOLE_GRID] if run[observations].radar else [])]


def record_of(run: Run, area: str | None = None) -> AreaRecord:
    """Of a catchment or `WHOLE_GRID`; by default, of the first of `areas`."""
    if not (known := areas(run)):
        remedy = "Add [radar], or a catchment whose series has rain_mm"
        raise InputError(run.source.label, "it has no rain to find storms in", remedy)
    if (area := area or known[0]) not in known:
        raise InputError("catchment", f"the study has no rain for '{area}'", suggest(area, known))
    return run[catchment_records].get(area) or run[grid_record]  # type: ignore[return-value]


def period_round(run: Run, storm: Storm) -> Opening:
    """Whole steps that hold a storm, some hours before it, and the river's recession. It reads `step`."""
    observed, step = run[observations], run.settings.step
    start = storm.period.start - _LEAD_IN
    end = max(storm.receded, storm.period.end + _LEAD_IN, start + _LEAST_STEPS * step)
    wanted = observed.span.overlap(Period(start, end)) or observed.span
    ends, notes = step_ends(wanted, step, anchor=anchor_of(observed, step)), Notes()
    if len(ends) > (most := _most_steps(run)):
        # The recession is given up first, and then the rain farthest from the peak.
        last = max(
            min(ends.searchsorted(storm.period.end), ends.searchsorted(storm.peak_time) + most // 2), most - 1
        )
        ends = ends[: last + 1][-most:]
        notes = (Note("clipped", "The whole storm and its recession do not fit in memory at this step."),)
    return Opening(Period(ends[0] - step, ends[-1]), notes)


@stage("Finding the storms", needs=RECORDS, uses=["step"])
def opening(run: Run) -> Opening:
    """A short record opens whole, and any other on its largest storm or, if it is dry, on its end."""
    observed, step = run[observations], run.settings.step
    span = observed.span
    length = span.end - span.start
    if length <= max(_SHOWN_WHOLE, _LEAST_STEPS * step) and length / step <= _most_steps(run):
        return Opening()
    if not areas(run):
        return Opening()
    storms = (storm for area in areas(run) for storm in record_of(run, area).storms)
    if largest := next((storm for storm in storms if span.overlap(storm.period)), None):
        return period_round(run, largest)
    ends = step_ends(span, step, anchor=anchor_of(observed, step))[-min(2 * _LEAST_STEPS, _most_steps(run)) :]
    return Opening(Period(ends[0] - step, ends[-1]))


def _most_steps(run: Run) -> int:
    radar = run[observations].radar
    return max(most_values() // _FIELDS_HELD // (radar.grid.nx * radar.grid.ny if radar else 1), 1)
