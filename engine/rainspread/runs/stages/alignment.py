"""How the radar lies against the gauges, and what kind of rain it saw."""

from rainspread.model.rain import times_of
from rainspread.prepare.accumulate import accumulate_gauges
from rainspread.prepare.clock_offset import on_corrected_clock
from rainspread.prepare.displacement import Displacement, find_displacement
from rainspread.prepare.storm_type import StormType, classify_storm
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import (
    checked_readings,
    clock,
    findings,
    observations,
    radar_depth,
    radar_record,
)


@stage("Searching for a displacement", needs=[radar_depth, checked_readings, findings, clock])
def displacement(run: Run) -> Displacement:
    """With any clock offset taken out first, since moving rain would make it look like a displacement."""
    radar, offset = run[radar_depth], run[findings].offset.minutes
    groups = [on_corrected_clock(group, offset) for group in run[checked_readings].groups]
    return find_displacement(radar, accumulate_gauges(groups, times_of(radar), run[clock].step))


@stage("Telling showers from steady rain", needs=[observations, clock])
def storm_type(run: Run) -> StormType:
    return classify_storm(radar_record(run), run[clock].period)
