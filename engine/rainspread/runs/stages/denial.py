"""The same run without some of its gauges."""

from collections.abc import Sequence

import xarray as xr

from rainspread.model.errors import InputError
from rainspread.runs.graph import Run
from rainspread.runs.stages.inputs import gauge_depth
from rainspread.runs.stages.rainfall import estimate, relative_spread
from rainspread.runs.stages.rivers import catchment_weights
from rainspread.verify.denial import denial_effect, least_predictable


def denied(run: Run, wanted: Sequence[str]) -> tuple[str, ...]:
    """Those of `wanted` that are in use or, if none is, the one that the others predict worst."""
    if not len(gauges := run[gauge_depth]):
        raise InputError(run.source.label, "there are no gauges to drop", "Add a [gauges] table")
    chosen = tuple(name for name in wanted if name in gauges.names)
    return chosen or (least_predictable(gauges, run[estimate], run[catchment_weights]),)


def without(run: Run, wanted: Sequence[str]) -> Run:
    return run.changed({"checks.drop": [*run.settings.checks.drop, *denied(run, wanted)]})


def effect(run: Run, wanted: Sequence[str]) -> xr.Dataset:
    runs = run, without(run, wanted)
    rains, spreads = [one[estimate].rain for one in runs], [one[relative_spread] for one in runs]
    return denial_effect(rains, spreads, run[catchment_weights])
