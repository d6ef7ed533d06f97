"""Fit a river model to measured flow, judge it on steps that it did not see, and keep the good sets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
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
from rainspread.water.rivers.checklist import Check, checklist
from rainspread.water.rivers.error_fitting import Replay, fit_error
from rainspread.water.rivers.floods import split_by_floods
from rainspread.water.rivers.forcing import as_gauged, change_lag_h, forcing_of, measured_flow
from rainspread.water.rivers.model_error import default_error, storm_depth
from rainspread.water.rivers.models import RiverMethod, vector_of
from rainspread.water.rivers.protocol import Forcing
from rainspread.water.rivers.sce import Search, minimise
from rainspread.water.rivers.scores import FlowScores
from rainspread.water.rivers.site_model import SiteModel
from rainspread.water.rivers.site_run import in_steps
from rainspread.water.rivers.snow import SnowOptions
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
_FOLD_BLOCKS = 16
_FOLD_RUNS = 3000
"""Each half of the period gets a search of its own, with at most this many runs."""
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
    checks: tuple[Check, ...]

    @property
    def failed(self) -> bool:
        """It does no better than the mean, even on the flow that it was fitted to."""
        return not self.fit.nse > 0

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
    snow: SnowOptions = SnowOptions(),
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
    steps = _Steps(
        used=(ends > period.start - _LONGEST_WARM_UP) & (ends <= period.end),
        fitted=_within(ends, period) & (ends > settled),
        judged=_within(ends, options.validation) & ~_within(ends, period)
        if options.validation
        else ends > period.end,
    )
    sites, notes = [], list[Note]()
    for catchment in catchments:
        target = measured_flow(catchment, ends, step)[steps.fitted]
        if np.isfinite(target).sum() < _LEAST_STEPS or np.nanstd(target) == 0:
            text = (
                f"{catchment.name} has too little changing measured flow in {period}, and stays uncalibrated."
            )
            notes.append(Note("uncalibrated", text))
            continue
        forced = partial(_forcing, catchments, snow if method.takes_snowmelt else None)
        model, search = _fit(
            catchment.known_at(period.end),
            forced,
            rain.isel(time=steps.used),
            steps.fitted[steps.used],
            method,
            fixed,
            options,
        )
        whole, forcing_notes = forced(catchment, rain)
        sites.append(_judged(catchment, model, search, whole, rain, steps))
        notes += [*forcing_notes, *_caveats(sites[-1], int(np.isnan(target).sum()), step)]
    if not sites:
        cause = f"no catchment has {_LEAST_STEPS} steps of changing measured flow in {period}"
        raise InputError(source, cause, "Give a catchment a series with flow_m3s, or choose a longer period")
    text = f"The river model is calibrated on {period}, for this rain: {RAIN_SOURCES[options.rain].lower()}."
    notes.append(Note("read", text))
    return Calibration(tuple(sites), rain, options.model_copy(update={"period": period}), tuple(notes))


def usual_period(catchments: Sequence[Catchment], span: Period, step: pd.Timedelta) -> Period:
    """By the floods of the largest gauged catchment, so that the fit is judged on some."""
    gauged = [catchment for catchment in catchments if "flow_m3s" in catchment.series]
    ends = pd.date_range(span.start + step, span.end, freq=step)
    if not gauged or ends.empty:
        return span
    split = split_by_floods(measured_flow(max(gauged, key=lambda one: one.area_km2), ends, step), ends, step)
    return span if split.end == ends[-1] else split


@dataclass(frozen=True)
class _Steps:
    """Masks over the record."""

    used: np.ndarray
    fitted: np.ndarray
    judged: np.ndarray


def _forcing(
    catchments: Sequence[Catchment], snow: SnowOptions | None, catchment: Catchment, rain: xr.DataArray
) -> tuple[Forcing, Notes]:
    return forcing_of(catchment, catchments, joined(rain), snow=snow)


def _fit(
    catchment: Catchment,
    forced: Callable[[Catchment, xr.DataArray], tuple[Forcing, Notes]],
    rain: xr.DataArray,
    fitted: np.ndarray,
    method: RiverMethod,
    fixed: Options,
    options: CalibrationOptions,
) -> tuple[SiteModel, Search]:
    """The model's error is learnt out of sample: each half of the blocks is forecast by a fit to the other."""
    ends, step, (forcing, _) = times_of(rain), step_of(rain), forced(catchment, rain)
    measured = pd.Series(measured_flow(catchment, ends, step), ends)
    search, vectors = _search(method, fixed, forcing, measured.where(fitted), options, catchment)
    blocks = (np.cumsum(fitted) - 1) * _FOLD_BLOCKS // fitted.sum()
    brief = options.model_copy(update={"runs": min(options.runs, _FOLD_RUNS)})

    def replay(best: np.ndarray, counted: np.ndarray) -> Replay | None:
        in_detail = in_steps(catchment, ends, step, method.function(forcing, best)[0])
        return Replay.of(method, forcing, best, in_detail, counted, change_lag_h(catchment, step))

    replays = []
    for half in (0, 1):
        target = measured.where(fitted & (blocks % 2 != half))
        if target.count() >= _LEAST_STEPS and target.std() > 0:
            best = _search(method, fixed, forcing, target, brief, catchment, "Cross-validating")[1][:1]
            replays.append(replay(best, fitted & (blocks % 2 == half)))
    usable = [one for one in replays if one]
    errors = fit_error(usable, default_error(), replay(vectors[:1], fitted)) if usable else default_error()
    return SiteModel(method, vectors, calibrated=True, errors=errors, fitted_on=span_of(rain)), search


def _judged(
    catchment: Catchment,
    model: SiteModel,
    search: Search,
    forcing: Forcing,
    rain: xr.DataArray,
    steps: _Steps,
) -> SiteCalibration:
    ends, step = times_of(rain), step_of(rain)
    vectors = (
        model.started(model.vectors, forcing) if model.derives_wetness(ends[0] - step) else model.vectors
    )
    flows, measured = model.method.function(forcing, vectors), measured_flow(catchment, ends, step)
    flow, bounds = flows[0].copy(), np.array([flows.min(0), flows.max(0)])
    gauged = as_gauged(flow, catchment, ends)
    fit, validation = (FlowScores.of(gauged[own], measured[own]) for own in (steps.fitted, steps.judged))
    assert model.errors
    to_mm_h = 3.6 / catchment.area_km2
    band = (
        model.errors.free_band(gauged * to_mm_h, storm_depth(forcing.rain, forcing.step_h), forcing.step_h)
        / to_mm_h
    )
    at_limit = [
        name for name, place in zip(model.method.ranges, search.points[0], strict=True) if place > 0.995
    ]
    checks = checklist(gauged, band, measured, steps.fitted, steps.judged, step, at_limit)
    return SiteCalibration(
        catchment.name, model, flow, bounds, measured, fit, validation, len(search.losses), checks
    )


def _search(
    method: RiverMethod,
    fixed: Options,
    forcing: Forcing,
    target: pd.Series,
    options: CalibrationOptions,
    catchment: Catchment,
    task: str = "Calibrating",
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
    search = minimise(loss, len(columns), random, runs=options.runs, task=f"{task} {catchment.name}")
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
    if site.failed:
        yield Note("uncalibrated", f"The fit at {site.site} failed: it does no better than the mean flow.")
    if np.isnan(site.validation.nse):
        yield Note("read", f"The fit at {site.site} has no measured flow left to be judged on.")
    if site.fit.steps * step < _SHORT_RECORD:
        yield Note("read", "The fit rests on under a month of flow, and may not hold in other weather.")
