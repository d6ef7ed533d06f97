"""Fit a river model to measured flow, judge it on steps that it did not see, and keep the good sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.options import Options
from rainspread.model.rain import span_of, step_of, times_of
from rainspread.model.times import Period, PeriodField
from rainspread.numerics.streams import stream
from rainspread.water.rivers.forcing import as_gauged, forcing_of, measured_flow
from rainspread.water.rivers.models import RiverMethod, SiteModel, vector_of
from rainspread.water.rivers.protocol import Forcing
from rainspread.water.rivers.sce import Search, minimise
from rainspread.water.rivers.scores import FlowScores
from rainspread.water.site_rain import joined

RainSource = Literal["estimate", "radar", "gauges"]
RAIN_SOURCES = {"estimate": "Best estimate", "radar": "Raw radar", "gauges": "Gauges alone"}

_LEAST_STEPS = 12
_LONGEST_WARM_UP = pd.Timedelta(days=365)
_SETTLING = pd.Timedelta(days=14)
_SETTLING_SHARE = 0.1
"""At the record's start the stores are a guess, so the shorter of these goes unscored."""
_GOOD_MARGIN = 0.02
_GOOD_SHARE = 0.2
"""A good set loses no more than the best plus the larger of this margin and this share."""
_KEPT_SETS = 30
_ROUTING_STEP_H = 4
"""A longer step goes with a slower river, so the ranges of its routing times stretch in proportion."""
_SHORT_RECORD = pd.Timedelta(days=30)


class CalibrationOptions(Options):
    period: PeriodField | None = Field(
        None, title="Fit on", description="START/END in UTC. Left empty, nothing is fitted."
    )
    validation: PeriodField | None = Field(
        None, title="Judge on", description="START/END in UTC. Left empty, it is all that follows the fit."
    )
    objective: Literal["nse", "kge"] = Field(
        "nse",
        title="Score to raise",
        json_schema_extra={"labels": {"nse": "Nash-Sutcliffe efficiency", "kge": "Kling-Gupta efficiency"}},
    )
    rain: RainSource = Field(
        "estimate", title="Rain to fit with", json_schema_extra={"labels": {**RAIN_SOURCES}}
    )
    runs: int = Field(12_000, ge=200, le=1_000_000, title="Most model runs")
    seed: int = Field(0, ge=0, lt=2**32, title="Seed of the search")


@dataclass(frozen=True)
class SiteCalibration:
    site: str
    model: SiteModel
    flow: np.ndarray
    """m³/s over the whole record, from the best set."""
    flow_range: np.ndarray
    """The lowest and the highest of the good sets, `(2, time)`."""
    measured: np.ndarray
    fit: FlowScores
    validation: FlowScores
    runs: int

    def parameter_sets(self) -> list[dict[str, float]]:
        names = self.model.method.options.model_fields
        return [dict(zip(names, map(float, vector), strict=True)) for vector in self.model.vectors]


@dataclass(frozen=True)
class Calibration:
    sites: tuple[SiteCalibration, ...]
    rain: xr.DataArray
    """mm a step over the whole record, `(time, site)`."""
    options: CalibrationOptions
    notes: Notes


def calibrate(
    catchments: Sequence[Catchment],
    rain: xr.DataArray,
    method: RiverMethod,
    fixed: Options,
    options: CalibrationOptions,
    *,
    source: str = "Calibration",
) -> Calibration:
    """`rain` is `(time, site)`. Parameters that are not searched keep their values in `fixed`."""
    if not method.ranges:
        raise InputError(
            source, f"the model '{method.name}' has no parameters to fit", "Choose pdm or reservoirs"
        )
    ends, step, span = times_of(rain), step_of(rain), span_of(rain)
    period = span.overlap(options.period or span)
    if period is None:
        raise InputError(source, f"it has no rain data in {options.period}", f"Choose a period within {span}")
    settled = span.start + min(_SETTLING, _SETTLING_SHARE * (period.end - period.start))
    fitted = _within(ends, period) & (ends > settled)
    judged = (
        (_within(ends, options.validation) & ~_within(ends, period))
        if options.validation
        else ends > period.end
    )
    used = (ends > period.start - _LONGEST_WARM_UP) & (ends <= period.end)
    sites, notes = [], list[Note]()
    for catchment in catchments:
        measured = measured_flow(catchment, ends, step)
        target = np.where(fitted, measured, np.nan)
        if np.isfinite(target).sum() < _LEAST_STEPS or np.nanstd(target) == 0:
            text = (
                f"{catchment.name} has too little changing measured flow in {period}, and stays uncalibrated."
            )
            notes.append(Note("uncalibrated", text))
            continue
        forcing, _ = forcing_of(catchment, catchments, joined(rain.isel(time=used)))
        search, vectors = _search(method, fixed, forcing, pd.Series(target, ends)[used], options, catchment)
        whole, forcing_notes = forcing_of(catchment, catchments, joined(rain))
        model = SiteModel(method, vectors, calibrated=True)
        flows = method.function(whole, vectors)
        flow, bounds = flows[0].copy(), np.array([flows.min(0), flows.max(0)])
        gauged = as_gauged(flow, catchment, ends)
        fit, validation = (FlowScores.of(gauged[steps], measured[steps]) for steps in (fitted, judged))
        site = SiteCalibration(
            catchment.name, model, flow, bounds, measured, fit, validation, len(search.losses)
        )
        sites.append(site)
        notes += [*forcing_notes, *_caveats(site, int(np.isnan(measured[fitted]).sum()), step)]
    if not sites:
        cause = f"no catchment has {_LEAST_STEPS} steps of changing measured flow in {period}"
        raise InputError(source, cause, "Give a catchment a series with flow_m3s, or choose a longer period")
    text = f"The river model is calibrated on {period}, for this rain: {RAIN_SOURCES[options.rain].lower()}."
    notes.append(Note("read", text))
    return Calibration(tuple(sites), rain, options.model_copy(update={"period": period}), tuple(notes))


def _search(
    method: RiverMethod,
    fixed: Options,
    forcing: Forcing,
    target: pd.Series,
    options: CalibrationOptions,
    catchment: Catchment,
) -> tuple[Search, np.ndarray]:
    columns = [list(method.options.model_fields).index(name) for name in method.ranges]
    low, high = np.array(list(method.ranges.values()), float).T
    high *= np.where(
        [name in method.routing for name in method.ranges], max(forcing.step_h / _ROUTING_STEP_H, 1), 1
    )
    known, base = np.flatnonzero(np.isfinite(target)), vector_of(fixed)
    score, measured = _nse_loss if options.objective == "nse" else _kge_loss, target.to_numpy(float)[known]
    forcing = replace(forcing, rain=forcing.rain.astype(float), pet=forcing.pet.astype(float))

    def vectors_at(points: np.ndarray) -> np.ndarray:
        vectors = np.tile(base, (len(points), 1))
        vectors[:, columns] = np.where(
            low > 0, low * (high / np.where(low > 0, low, 1)) ** points, high * points
        )
        return vectors

    def loss(points: np.ndarray) -> np.ndarray:
        vectors = vectors_at(points)
        losses = score(
            as_gauged(method.function(forcing, vectors), catchment, target.index)[:, known], measured
        )
        return np.where(method.allowed(vectors), losses, np.inf)

    random = stream(options.seed, "calibration")
    search = minimise(loss, len(columns), random, runs=options.runs, task=f"Calibrating {catchment.name}")
    return search, vectors_at(_good_points(search))


def _good_points(search: Search) -> np.ndarray:
    """The best, then those that fit nearly as well and lie farthest from the ones kept so far."""
    best = search.losses[0]
    good = search.points[search.losses <= best + max(_GOOD_MARGIN, _GOOD_SHARE * best)]
    kept, distance = [0], np.full(len(good), np.inf)
    while len(kept) < min(_KEPT_SETS, len(good)):
        distance = np.minimum(distance, np.linalg.norm(good - good[kept[-1]], axis=1))
        kept.append(int(distance.argmax()))
    return good[kept]


def _nse_loss(flows: np.ndarray, measured: np.ndarray) -> np.ndarray:
    return ((flows - measured) ** 2).mean(1) / measured.var()


def _kge_loss(flows: np.ndarray, measured: np.ndarray) -> np.ndarray:
    spread = flows.std(1)
    correlation = (
        flows @ (measured - measured.mean()) / measured.size / np.maximum(spread * measured.std(), 1e-30)
    )
    return np.linalg.norm(
        np.array([correlation, spread / measured.std(), flows.mean(1) / measured.mean()]) - 1, axis=0
    )


def _within(ends: pd.DatetimeIndex, period: Period) -> np.ndarray:
    return (ends > period.start) & (ends <= period.end)


def _caveats(site: SiteCalibration, gaps: int, step: pd.Timedelta) -> Iterator[Note]:
    if gaps:
        yield Note(
            "gap", f"Measured flow at {site.site} is unknown in {counted(gaps, 'step')}, left out of the fit."
        )
    if np.isnan(site.validation.nse):
        yield Note("read", f"The fit at {site.site} has no measured flow left to be judged on.")
    if site.fit.steps * step < _SHORT_RECORD:
        yield Note("read", "The fit rests on under a month of flow, and may not hold in other weather.")
