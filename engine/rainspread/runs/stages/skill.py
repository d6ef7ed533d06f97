"""Scores of the run's own results."""

from rainspread.model.errors import InputError
from rainspread.model.gauges import sample_at
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import gauge_depth, radar_depth
from rainspread.runs.stages.rainfall import estimate, members_left_out
from rainspread.verify.left_out import THRESHOLDS_MM_H, GaugeSkill, score_at_gauges


@stage(
    "Scoring at gauges left out",
    needs=[radar_depth, gauge_depth, estimate, members_left_out],
    uses=["threshold"],
)
def gauge_skill(run: Run) -> GaugeSkill:
    if not len(gauges := run[gauge_depth]):
        remedy = "Add a [gauges] table, or choose a period and a step at which the gauges report"
        raise InputError(run.source.label, "there are no gauges to score against", remedy)
    return score_at_gauges(
        run[members_left_out],
        gauges.depth,
        estimate=run[estimate].left_out,
        radar=sample_at(run[radar_depth], gauges),
        thresholds_mm_h=tuple(sorted({*THRESHOLDS_MM_H, run.settings.threshold})),
    )
