"""Draws round the best estimate, as wide as its errors at gauges left out, and narrower near a gauge."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.ensemble.error_model import ErrorModel
from rainspread.ensemble.noise import TiedNoise, deviation_of, error_variogram
from rainspread.ensemble.persistence import Persistence
from rainspread.ensemble.real import RealOptions, fit_real
from rainspread.ensemble.spread_law import Setting, SpreadLaw, depths
from rainspread.estimate.auto import auto_merge
from rainspread.estimate.fitting import FittedOptions, folds, typical_depth
from rainspread.estimate.result import Estimate
from rainspread.estimate.variograms import described
from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid, grid_of
from rainspread.model.memory import require_room
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import like, rate_per_unit
from rainspread.model.work import report
from rainspread.numerics.kriging import KNOWN_MEAN, Kriging
from rainspread.numerics.smoothing import blurred
from rainspread.numerics.streams import stream
from rainspread.numerics.variogram import Variogram

_AROUND_M = 6000.0
_ROUGHNESS_M = 3000.0
_LEAST_CASES = 30
_MOST_CASES = 4000
_DEFAULT_NUGGET = 0.25


class ConditionedOptions(FittedOptions):
    widen: float = Field(
        1.0, gt=0, le=5, title="Widen the spread by", description="At 1 it is as the gauges show it."
    )
    range_km: float = Field(
        30.0, gt=0, title="Default error range (km)", description="Used only where gauges cannot give it."
    )
    memory_h: float = Field(
        1.0, gt=0, title="Default error memory (h)", description="Used only where gauges cannot give it."
    )


@dataclass(frozen=True)
class ConditionedModel:
    centre: xr.DataArray
    centre_left_out: xr.DataArray
    root_centre: np.ndarray
    root_scale: np.ndarray
    """Both of the square root of the depth, shaped like `centre`."""
    law: SpreadLaw
    noise: TiedNoise
    at_gauges: np.ndarray
    """Centre, scale and tails as fitted without each gauge, `(3, time, station)`."""
    variogram: Variogram
    persistence: Persistence
    facts: dict[str, str]
    notes: Notes

    def spread(self) -> np.ndarray:
        rain = partial(depths, centre=self.root_centre, scale=self.root_scale, tails=self.law.tails)
        return deviation_of(rain, self.centre.shape)

    def member(self, seed: int, number: int) -> np.ndarray:
        rain = np.empty(self.centre.shape, np.float32)
        for steps, noise in self.noise.blocks(stream(seed, "rain error", number)):
            rain[steps] = depths(noise, self.root_centre[steps], self.root_scale[steps], self.law.tails)
        return rain

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        noise = self.persistence.series(
            stream(seed, "rain error at gauges", number), *self.centre_left_out.shape
        )
        return depths(noise, *self.at_gauges)


@dataclass(frozen=True)
class _Fit:
    law: SpreadLaw
    variogram: Variogram | None
    errors: np.ndarray
    """Standardised, at gauges left out."""
    radar_errors: np.ndarray
    """Both are `(time, station)`, and NaN where it was dry."""


@dataclass(frozen=True)
class _Evidence:
    """What the gauges say. Depths are in units of `unit` mm."""

    points: np.ndarray
    gauge: np.ndarray
    """NaN in steps that are not to be fitted to."""
    radar: np.ndarray
    setting: Setting
    tied: np.ndarray
    """Where the estimate leans on a reading."""
    estimate: Estimate
    unit: float
    default: Variogram

    def unexplained(self, kept: np.ndarray, variogram: Variogram | None) -> np.ndarray:
        """The share of the variance at each kept gauge that the others leave."""
        values = np.where(self.tied[:, kept], 0, np.nan)
        if not self.tied[:, kept].any():
            return np.ones(values.shape)
        kriging = Kriging(self.points[kept], values, variogram or self.default, level_ridge=KNOWN_MEAN)
        return np.nan_to_num(kriging.left_out_variance, nan=1)

    def fit(self, kept: np.ndarray) -> _Fit:
        # Errors at gauges left out hide their likeness, so it comes from the radar's own.
        radar_errors = log_errors(self.gauge[:, kept], self.radar[:, kept])
        variogram = error_variogram(self.points[kept], radar_errors)
        estimate = self.estimate.left_out_without(~kept) / self.unit
        setting = replace(
            self.setting[:, kept], estimate=estimate, unexplained=self.unexplained(kept, variogram)
        )
        law, errors = _fit_law(setting, self.gauge[:, kept], self.unit)
        return _Fit(law, variogram, errors, radar_errors)

    def left_out(self, widen: float) -> np.ndarray:
        """Centre, scale and tails, `(3, time, station)`."""
        fitted, everyone = np.empty((3, *self.gauge.shape)), np.ones(len(self.points), bool)
        for number, fold in enumerate(withheld := list(folds(len(self.points)))):
            report("Fitting the spread at gauges left out", number / len(withheld))
            theirs = self.fit(~fold)
            setting = replace(self.setting, unexplained=self.unexplained(everyone, theirs.variogram))[:, fold]
            roots = theirs.law.centre_and_scale(theirs.law.mean(setting), widen * theirs.law.scale(setting))
            fitted[:2, :, fold], fitted[2][:, fold] = np.array(roots) * self.unit**0.5, theirs.law.tails
        return fitted


def fit_conditioned(
    radar: xr.DataArray,
    gauges: Gauges,
    estimate: Estimate | None = None,
    *,
    options: ConditionedOptions = ConditionedOptions(),
) -> ErrorModel:
    """The spread that a gauge is judged by is fitted without the tenth of the gauges that holds it."""
    if not len(gauges):
        model = fit_real(radar, gauges, estimate, options=RealOptions())
        text = "With no gauges to tie them to, members come from radar error fields (REAL)."
        return replace(model, notes=(Note("fallback", text), *model.notes))
    require_room(2 * radar.size, "The error model")  # it holds about twice the arrays of most stages
    estimate = estimate or auto_merge(radar, gauges)
    grid, unit = grid_of(radar), typical_depth(radar[options.training(radar)])
    points = positions(gauges.depth, grid)
    seen = np.where(np.isnan(radar.values), estimate.rain.values, radar.values) / np.float32(unit)
    around, roughness = _surroundings(seen, grid)
    there, *surroundings = (
        values[:, *grid.cell_of(*points.T)].astype(float) for values in (seen, around, roughness)
    )
    gauge = np.maximum(options.for_training(gauges.depth), 0) / unit
    evidence = _Evidence(
        points,
        gauge,
        there,
        Setting(
            estimate.left_out.values.astype(float) / unit,
            surroundings[0],
            surroundings[1],
            np.ones(gauge.shape),
        ),
        # Only an estimate that passes near each gauge is surer there.
        np.isfinite(gauges.depth.values) & (estimate.variance is not None),
        estimate,
        unit,
        Variogram(1000 * options.range_km, _DEFAULT_NUGGET),
    )
    fit = evidence.fit(np.ones(len(gauges), bool))
    variogram = fit.variogram or evidence.default
    # A gauge's own noise makes the estimate's errors seem too brief, and the radar's bias its own too long.
    persistence = Persistence.of(
        fit.errors, fit.radar_errors, step_h=1 / rate_per_unit(radar), memory_h=options.memory_h
    )
    noise = TiedNoise.of(grid, points, evidence.tied, variogram, persistence)
    roots = np.empty((2, *radar.shape), np.float32)
    for step, rain in enumerate(estimate.rain.values):
        setting = Setting(rain / np.float32(unit), around[step], roughness[step], noise.variance[step])
        roots[:, step] = _roots(fit.law, setting, options.widen)
    roots *= unit**0.5
    return ConditionedModel(
        like(estimate.rain, estimate.rain.values),
        estimate.left_out,
        roots[0],
        roots[1],
        fit.law,
        noise,
        evidence.left_out(options.widen),
        variogram,
        persistence,
        {
            "Wet readings fitted to": f"{np.isfinite(fit.errors).sum():,}",
            "Errors in space": described(variogram),
            "Errors in time": str(persistence),
            "Where the estimate is dry": f"{100 * fit.law.stray_share:.0f} % of the rain round about is expected",
        },
        _default_notes(fit, persistence, options),
    )


def log_errors(gauge: np.ndarray, radar: np.ndarray) -> np.ndarray:
    """Of depths in typical units, less their mean; NaN unless both are wet."""
    wet = (np.minimum(gauge, radar) > 0) & (gauge + radar > 0.4)
    errors = np.where(wet, np.log((gauge + 0.2) / (radar + 0.2)), np.nan)
    return errors - (errors[wet].mean() if wet.any() else 0)


def _default_notes(fit: _Fit, persistence: Persistence, options: ConditionedOptions) -> Notes:
    cases, (steps, gauges) = int(np.isfinite(fit.errors).sum()), fit.errors.shape
    defaults = {
        "a spread that is largely assumed": cases < _LEAST_CASES,
        f"the default range of {options.range_km:g} km": fit.variogram is None,
        f"the default memory of {options.memory_h:g} h": not persistence.measured and steps > 1,
    }
    used = ", ".join(text for text, is_used in defaults.items() if is_used)
    text = f"From {counted(cases, 'wet reading')} at {counted(gauges, 'gauge')}, the error model has {used}."
    return (Note("default", text),) if used else ()


def _surroundings(seen: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """From the radar, so that they owe nothing to a gauge."""
    near = max(_ROUGHNESS_M, grid.dx)
    roughness = blurred(seen, grid, near) - blurred(np.sqrt(seen), grid, near) ** 2
    return blurred(seen, grid, max(_AROUND_M, 2 * grid.dx)), np.maximum(roughness, 0)


def _fit_law(setting: Setting, gauge: np.ndarray, unit: float) -> tuple[SpreadLaw, np.ndarray]:
    errors = np.full(gauge.shape, np.nan)
    counts = np.isfinite(gauge + setting.estimate + setting.around) & (
        setting.estimate + setting.around > 1e-3
    )
    if not counts.any():
        return SpreadLaw(), errors
    thinned = slice(None, None, -(-int(counts.sum()) // _MOST_CASES))
    # A bucket's tip: the commonest of the smallest readings, within what gauges have.
    tip = np.quantile(gauge[gauge > 0], 0.1) * unit if (gauge > 0).any() else 0.1
    law = SpreadLaw.fit(
        setting[counts][thinned], gauge[counts][thinned], float(np.clip(tip, 0.01, 0.25)) / unit
    )
    wet = counts & (np.maximum(gauge, setting.estimate) > 0.1)
    law = law.holding(setting[wet], gauge[wet])
    centre, scale = law.centre_and_scale(law.mean(setting[wet]), law.scale(setting[wet]))
    errors[wet] = np.clip((np.sqrt(gauge[wet]) - np.maximum(centre, 0)) / scale, -3, 3)
    return law, errors


def _roots(law: SpreadLaw, setting: Setting, widen: float) -> tuple[np.ndarray, np.ndarray]:
    """One step's. The rain that goes where the estimate is dry is taken from the rest, so the total holds."""
    mean = law.mean(setting)
    mean *= np.nansum(setting.estimate) / (np.nansum(mean) or 1)
    return law.centre_and_scale(mean, widen * law.scale(setting))
