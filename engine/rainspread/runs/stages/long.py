"""A long period, or the end of a live record: one fit on a sample of steps, carried on to blocks of time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from rainspread.ensemble.error_model import ModelExtension
from rainspread.estimate import Estimate
from rainspread.estimate.extending import can_extend, extension_of
from rainspread.model.gauges import Gauges
from rainspread.model.notes import Note, Notes, counted, notes_of
from rainspread.model.rain import rain_field, times_of
from rainspread.prepare.accumulate import accumulate_gauges, gap_notes
from rainspread.prepare.sampling import mean_depth
from rainspread.runs.blocks import Blocks, digest_of
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import (
    checked_readings,
    clock,
    gauge_depth,
    observations,
    radar_record,
    sample,
)


@dataclass(frozen=True)
class _Fitted:
    """The estimate of the sample's own steps."""

    key: str
    """It changes with the sample's data and the settings, and not with a new scan."""
    gauges: Gauges
    estimate: Estimate


@stage("Fitting the estimate", needs=[sample, checked_readings, gauge_depth], uses=["estimate"])
def _fitted(run: Run) -> _Fitted | None:
    choice = run.settings.estimate
    if (radar := run[sample]) is None or not can_extend(choice):
        return None
    used = run[gauge_depth]
    caught = accumulate_gauges(run[checked_readings].groups, times_of(radar), used.step).depth
    depths = caught.reset_coords(drop=True).reindex(station=used.names).values
    gauges = Gauges.from_arrays(
        depths,
        times=times_of(radar),
        step=used.step,
        names=used.names,
        lon=used.depth["lon"],
        lat=used.depth["lat"],
    )
    places = used.names, used.depth["lon"].values, used.depth["lat"].values
    key = digest_of(radar.attrs["digest"], depths, *places, choice.method.name, choice.options)
    return _Fitted(key, gauges, run.remembered(key, partial(choice, _bare(radar), gauges)))


@stage(
    "Fitting the estimate",
    needs=[observations, clock, sample, gauge_depth, _fitted],
    uses=["estimate", "accumulation"],
)
def estimate_blocks(run: Run) -> Blocks | None:
    """None where the period is fitted whole."""
    if (fitted := run[_fitted]) is None or (radar := run[sample]) is None:
        return None
    record, ends, step, gauges = radar_record(run), run[clock].ends, run[clock].step, run[gauge_depth]
    observed = mean_depth(record, ends, step)["observed"].values
    nothing = np.broadcast_to(np.float32(np.nan), (len(ends), *record.grid.shape))
    return Blocks(
        record,
        rain_field(nothing, times=ends, grid=record.grid, step=step).assign_coords(
            observed=("time", observed)
        ),
        step,
        run.settings.accumulation == "motion",
        gauges,
        fitted.key,
        extension_of(run.settings.estimate, fitted.estimate, _bare(radar), fitted.gauges),
        has_variance=fitted.estimate.variance is not None,
        facts=fitted.estimate.facts,
        notes=gap_notes(observed) + _fit_notes(fitted.estimate) + _silent_steps(fitted.estimate, gauges),
    )


@stage("Fitting the error model", needs=[sample, _fitted, estimate_blocks], uses=["ensemble"])
def model_blocks(run: Run) -> Blocks | None:
    """None also where the error model cannot be carried on to other steps."""
    blocks, fitted, radar, choice = run[estimate_blocks], run[_fitted], run[sample], run.settings.ensemble
    if blocks is None or fitted is None or radar is None:
        return None

    def fit() -> tuple[ModelExtension | None, Notes]:
        model = choice(_bare(radar), fitted.gauges, fitted.estimate)
        return getattr(model, "extension", None), _fit_notes(model)

    key = f"{fitted.key}/{digest_of(choice.method.name, choice.options)}"
    modeller, notes = run.remembered(key, fit)
    return replace(blocks, fit_key=key, modeller=modeller, notes=notes) if modeller else None


def _bare(radar: xr.DataArray) -> xr.DataArray:
    """Without what only describes the sample, which would pass on to results."""
    bare = radar.copy(deep=False)
    bare.attrs = {name: value for name, value in radar.attrs.items() if name not in ("digest", "notes")}
    return bare


def _fit_notes(fit: object) -> Notes:
    """The sample's gaps are not the period's."""
    return tuple(note for note in notes_of(fit) if note.kind != "gap")


def _silent_steps(fit: Estimate, gauges: Gauges) -> Notes:
    silent = int(gauges.depth.isnull().all("station").sum()) if fit.uses_gauges else 0
    return (Note("gap", f"No gauge could be used in {counted(silent, 'step')}."),) if silent else ()
