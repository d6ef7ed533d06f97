"""Return periods, and the warning levels that they add."""

from dataclasses import replace

from rainspread.model.catchments import Catchment
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import observations
from rainspread.water.rivers.frequency import FloodFrequency


@stage("Finding the annual floods", needs=[observations])
def flood_frequency(run: Run) -> dict[str, FloodFrequency]:
    """Of the catchments with ten years of flow. A radar's event is not judged by itself, if the record allows."""
    observed = run[observations]
    before = observed.radar.span.start if observed.radar else None
    flows = {c.name: c.series["flow_m3s"] for c in observed.catchments if "flow_m3s" in c.series}
    return {name: found for name, flow in flows.items() if (found := FloodFrequency.of(flow, before))}


LEVEL_NEEDS = (observations, flood_frequency)


def warned_catchments(run: Run) -> list[Catchment]:
    """With the setting `return_levels` among their warning levels."""
    catchments, years = list(run[observations].catchments), run.settings.return_levels
    for place, catchment in enumerate(catchments):
        if years and (frequency := run[flood_frequency].get(catchment.name)):
            levels = sorted(
                [*catchment.warnings, *frequency.levels(sorted(set(years)))], key=lambda one: one.flow_m3s
            )
            catchments[place] = replace(catchment, warnings=tuple(levels))
    return catchments
