"""Draws round the best estimate, as wide as its errors at gauges left out, and narrower near a gauge."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.ensemble.error_model import ErrorModel
from rainspread.ensemble.noise import KNOWN_MEAN, TiedNoise, error_variogram, persistence, persistence_words
from rainspread.ensemble.real import RealOptions, fit_real
from rainspread.ensemble.spread_law import Setting, SpreadLaw, depths
from rainspread.estimate.auto import auto_merge
from rainspread.estimate.fitting import folds, typical_depth
from rainspread.estimate.result import Estimate
from rainspread.estimate.variograms import described
from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.options import Options
from rainspread.model.rain import like, rate_per_unit
from rainspread.model.work import report
from rainspread.numerics.autoregression import AR2
from rainspread.numerics.kriging import Kriging
from rainspread.numerics.smoothing import blurred
from rainspread.numerics.streams import stream
from rainspread.numerics.variogram import Variogram

_AROUND_M = 6000.0
_ROUGHNESS_M = 3000.0
_LEAST_CASES = 30
_MOST_CASES = 4000
_DEFAULT_NUGGET = 0.25


class ConditionedOptions(Options):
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
    lags: tuple[float, float]
    facts: dict[str, str]
    notes: Notes

    def member(self, seed: int, number: int) -> np.ndarray:
        rain = np.empty(self.centre.shape, np.float32)
        for steps, noise in self.noise.blocks(stream(seed, "rain error", number)):
            rain[steps] = depths(noise, self.root_centre[steps], self.root_scale[steps], self.law.tails)
        return rain

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        noise = stream(seed, "rain error at gauges", number).standard_normal(self.centre_left_out.shape)
        return depths(AR2.from_lags(*self.lags).colour(noise), *self.at_gauges)


@dataclass(frozen=True)
class _Fit:
    law: SpreadLaw
    variogram: Variogram | None
    errors: np.ndarray
    """Standardised, `(time, station)`; NaN where it was dry."""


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
        fallback = Note(
            "fallback", "With no gauges to tie them to, members come from radar error fields (REAL)."
        )
        return replace(model, notes=(fallback, *model.notes))
    estimate = estimate or auto_merge(radar, gauges)
    grid, unit = grid_of(radar), typical_depth(radar)
    points = positions(gauges.depth, grid)
    rows, columns = grid.cell_of(*points.T)
    gauge = np.maximum(gauges.depth.values.astype(float), 0) / unit
    seen = np.where(np.isnan(radar.values), estimate.rain.values, radar.values) / np.float32(unit)
    around, roughness = _surroundings(seen, grid)
    at_gauges = Setting(
        estimate.left_out.values.astype(float) / unit,
        *(values[:, rows, columns].astype(float) for values in (around, roughness)),
        np.ones(gauge.shape),
    )
    default = Variogram(1000 * options.range_km, _DEFAULT_NUGGET)
    # Only an estimate that passes near each gauge is surer there.
    tied = np.isfinite(gauge) & (estimate.variance is not None)

    def unexplained(kept: np.ndarray, variogram: Variogram | None) -> np.ndarray:
        if not tied[:, kept].any():
            return np.ones(gauge[:, kept].shape)
        kriging = Kriging(
            points[kept], np.where(tied[:, kept], 0, np.nan), variogram or default, level_ridge=KNOWN_MEAN
        )
        return np.nan_to_num(kriging.left_out_variance, nan=1)

    def fit(kept: np.ndarray) -> _Fit:
        variogram = _radar_error_variogram(points[kept], gauge[:, kept], seen[:, rows[kept], columns[kept]])
        setting = replace(
            at_gauges[:, kept],
            estimate=estimate.left_out_without(~kept) / unit,
            unexplained=unexplained(kept, variogram),
        )
        law, errors = _fit_law(setting, gauge[:, kept], unit)
        return _Fit(law, variogram, errors)

    everyone, left_out = np.ones(len(gauges), bool), np.empty((3, *gauge.shape))
    for number, fold in enumerate(withheld := list(folds(len(gauges)))):
        report("Fitting the spread at gauges left out", number / len(withheld))
        theirs = fit(~fold)
        setting = replace(at_gauges, unexplained=unexplained(everyone, theirs.variogram))[:, fold]
        roots = theirs.law.centre_and_scale(
            theirs.law.mean(setting), options.widen * theirs.law.scale(setting)
        )
        left_out[:2, :, fold], left_out[2][:, fold] = np.array(roots) * unit**0.5, theirs.law.tails

    final = fit(everyone)
    variogram, cases = final.variogram or default, int(np.isfinite(final.errors).sum())
    lags, lasting, lags_seen = persistence(final.errors, 1 / rate_per_unit(radar), options.memory_h)
    noise = TiedNoise.of(grid, points, tied, variogram, lags, lasting)
    setting = Setting(estimate.rain.values / np.float32(unit), around, roughness, noise.variance)
    roots_on_grid = np.empty((2, *radar.shape), np.float32)
    for step in range(len(radar)):
        roots_on_grid[:, step] = _roots(final.law, setting[step], options.widen)
    roots_on_grid *= unit**0.5
    defaults = {
        "a spread that is largely assumed": cases < _LEAST_CASES,
        f"the default range of {options.range_km:g} km": final.variogram is None,
        f"the default memory of {options.memory_h:g} h": not lags_seen and len(radar) > 1,
    }
    used = ", ".join(text for text, is_used in defaults.items() if is_used)
    text = f"From {counted(cases, 'wet reading')} at {counted(len(gauges), 'gauge')}, the error model has {used}."
    facts = {
        "Wet readings fitted to": f"{cases:,}",
        "Errors in space": described(variogram),
        "Errors in time": persistence_words(lags, lasting),
        "Where the estimate is dry": f"{100 * np.exp(final.law.parameters[4]):.0f} % of the rain round about is expected",
    }
    return ConditionedModel(
        like(estimate.rain, estimate.rain.values),
        estimate.left_out,
        roots_on_grid[0],
        roots_on_grid[1],
        final.law,
        noise,
        left_out,
        variogram,
        lags,
        facts,
        (Note("default", text),) if used else (),
    )


def _surroundings(seen: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """From the radar, so that they owe nothing to a gauge."""
    near = max(_ROUGHNESS_M, grid.dx)
    roughness = blurred(seen, grid, near) - blurred(np.sqrt(seen), grid, near) ** 2
    return blurred(seen, grid, max(_AROUND_M, 2 * grid.dx)), np.maximum(roughness, 0)


def _radar_error_variogram(points: np.ndarray, gauge: np.ndarray, radar: np.ndarray) -> Variogram | None:
    """Errors at gauges left out hide their likeness, so it comes from the radar's own, less their bias."""
    wet = (np.minimum(gauge, radar) > 0) & (gauge + radar > 0.4)
    if not wet.any():
        return None
    errors = np.where(wet, np.log((gauge + 0.2) / (radar + 0.2)), np.nan)
    return error_variogram(points, errors - errors[wet].mean())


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
    centre, scale = law.centre_and_scale(law.mean(setting[wet]), law.scale(setting[wet]))
    errors[wet] = np.clip((np.sqrt(gauge[wet]) - np.maximum(centre, 0)) / scale, -3, 3)
    return law, errors


def _roots(law: SpreadLaw, setting: Setting, widen: float) -> tuple[np.ndarray, np.ndarray]:
    """One step's. The rain that goes where the estimate is dry is taken from the rest, so the total holds."""
    mean = law.mean(setting)
    mean *= np.nansum(setting.estimate) / (np.nansum(mean) or 1)
    return law.centre_and_scale(mean, widen * law.scale(setting))
