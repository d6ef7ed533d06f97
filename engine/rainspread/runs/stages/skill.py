"""Scores of what fell, at gauges left out."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.ensemble import ERROR_MODELS, draw_left_out
from rainspread.estimate import ESTIMATORS, Estimate
from rainspread.model.errors import InputError
from rainspread.model.gauges import Gauges, positions, sample_at
from rainspread.model.grid import grid_of
from rainspread.model.methods import Choice
from rainspread.model.work import each
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import gauge_depth, radar_depth
from rainspread.runs.stages.rainfall import (
    GRIDDED,
    ensemble,
    error_model,
    estimate,
    gridded_depth,
    members_left_out,
)
from rainspread.verify.coverage import Coverage, at_cells, by_area, withheld_groups
from rainspread.verify.diagnostics import ErrorDiagnostics, diagnose_errors
from rainspread.verify.left_out import THRESHOLDS_MM_H, GaugeSkill, score_at_gauges
from rainspread.verify.ranking import RAW, Ranking, rank_ensembles, rank_estimates, split_time
from rainspread.verify.split_sample import fitted

AS_SET = "as set"
"""The row of the chosen method, where its options are not the default ones."""
_RANKED_MEMBERS = 200


@dataclass(frozen=True)
class Trials:
    """What each method gave at gauges left out."""

    left_out: dict[str, xr.DataArray]
    fitted_until: pd.Timestamp | None


def judges(run: Run) -> Gauges:
    """For stages that need `gauge_depth` and cannot do without gauges."""
    if not len(gauges := run[gauge_depth]):
        remedy = "Add a [gauges] table, or choose a period and a step at which the gauges report"
        raise InputError(run.source.label, "there are no gauges to score against", remedy)
    return gauges


@stage(
    "Cross-validating at the gauges",
    needs=[radar_depth, gauge_depth, estimate, members_left_out],
    uses=["threshold"],
)
def gauge_skill(run: Run) -> GaugeSkill:
    gauges = judges(run)
    return score_at_gauges(
        run[members_left_out],
        gauges.depth,
        estimate=run[estimate].left_out,
        radar=sample_at(run[radar_depth], gauges),
        thresholds_mm_h=tuple(sorted({*THRESHOLDS_MM_H, run.settings.threshold})),
    )


@stage("Withholding groups of gauges", needs=[radar_depth, gauge_depth, ensemble], uses=["checks"])
def area_coverage(run: Run) -> Coverage:
    gauges, grid = judges(run), grid_of(run[radar_depth])
    points, drawn = positions(gauges.depth, grid), []
    groups = withheld_groups(points)
    for group in groups:
        dropped = [*run.settings.checks.drop, *gauges.where(group).names]
        # Its notes are of another network.
        members = run.afresh().changed({"checks.drop": dropped})[ensemble]
        drawn.append(at_cells(members, *grid.cell_of(*points[group].T)))
    in_order = np.concatenate([np.flatnonzero(group) for group in groups]).argsort()
    radar = sample_at(run[radar_depth], gauges).values
    return by_area(np.concatenate(drawn, -1)[..., in_order], gauges.depth.values, radar, points, groups)


@stage("Checking the error model", needs=[*GRIDDED, gauge_depth, ensemble, error_model, members_left_out])
def error_diagnostics(run: Run) -> ErrorDiagnostics:
    gauges, centre = judges(run), run[error_model].centre_left_out
    return diagnose_errors(gridded_depth(run), gauges, run[ensemble], run[members_left_out], centre)


@stage("Splitting the period", needs=[radar_depth, gauge_depth], uses=["validation", "split_at"])
def fitted_until(run: Run) -> pd.Timestamp | None:
    gauges = judges(run)
    if run.settings.validation == "left_out":
        return None
    return split_time(gauges.depth, sample_at(run[radar_depth], gauges), run.settings.split_at)


@stage("Cross-validating every method", needs=[*GRIDDED, gauge_depth, fitted_until])
def _estimate_trials(run: Run) -> Trials:
    until, gauges = run[fitted_until], run[gauge_depth]
    choices = [ESTIMATORS.choose(method.name) for method in ESTIMATORS if method.name != RAW]
    work = partial(_left_out, gridded_depth(run), gauges, until)
    tried = each(work, choices, "Cross-validating every method", most_held=2)
    left_out = {choice.method.name: values for choice, values in zip(choices, tried, strict=True)}
    return Trials(left_out | {RAW: sample_at(run[radar_depth], gauges)}, until)


@stage("Ranking the methods", needs=[*GRIDDED, gauge_depth, _estimate_trials], uses=["estimate"])
def estimate_ranking(run: Run) -> Ranking:
    trials, chosen = run[_estimate_trials], run.settings.estimate
    left_out = dict(trials.left_out)
    if chosen.options != chosen.method.options():
        left_out[AS_SET] = _left_out(gridded_depth(run), run[gauge_depth], trials.fitted_until, chosen)
    return rank_estimates(left_out, run[gauge_depth].depth, after=trials.fitted_until)


@stage(
    "Ranking the ensembles",
    needs=[*GRIDDED, gauge_depth, estimate, fitted_until],
    uses=["estimate", "ensemble", "seed"],
)
def ensemble_ranking(run: Run) -> Ranking:
    until, radar, gauges, chosen = (
        run[fitted_until],
        gridded_depth(run),
        run[gauge_depth],
        run.settings.ensemble,
    )
    best = run[estimate] if until is None else fitted(run.settings.estimate, until, radar, gauges)
    choices = {method.name: ERROR_MODELS.choose(method.name) for method in ERROR_MODELS}
    choices |= {} if chosen.options == chosen.method.options() else {AS_SET: chosen}
    work = partial(_members_left_out, radar, gauges, best, until, run.settings.seed)
    drawn = each(work, list(choices.values()), "Ranking the ensembles", most_held=2)
    left_out = dict(zip(choices, drawn, strict=True))
    return rank_ensembles(left_out, gauges.depth, radar=sample_at(run[radar_depth], gauges), after=until)


def _left_out(
    radar: xr.DataArray, gauges: Gauges, until: pd.Timestamp | None, choice: Choice[Estimate]
) -> xr.DataArray:
    return fitted(choice, until, radar, gauges).left_out


def _members_left_out(
    radar: xr.DataArray,
    gauges: Gauges,
    best: Estimate,
    until: pd.Timestamp | None,
    seed: int,
    choice: Choice[Any],
) -> xr.DataArray:
    return draw_left_out(fitted(choice, until, radar, gauges, best), members=_RANKED_MEMBERS, seed=seed)
