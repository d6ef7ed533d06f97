"""Draws round the best estimate, as wide as its errors at gauges left out, and narrower near a gauge."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.ensemble import ungauged
from rainspread.ensemble.buckets import bucket_sizes
from rainspread.ensemble.error_model import ErrorModel
from rainspread.ensemble.noise import TiedNoise, deviation_of, error_variogram
from rainspread.ensemble.persistence import GaugeNoise, Persistence
from rainspread.ensemble.spread_law import Setting, SpreadLaw, depths
from rainspread.estimate.auto import auto_merge
from rainspread.estimate.fitting import FittedOptions, folds, typical_depth
from rainspread.estimate.result import Estimate
from rainspread.estimate.variograms import described
from rainspread.model.gauges import Gauges, positions, sample_at
from rainspread.model.grid import Grid, grid_of
from rainspread.model.memory import require_room
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import like, rate_per_unit
from rainspread.model.work import report
from rainspread.numerics.kriging import KNOWN_MEAN, Kriging
from rainspread.numerics.network import centres
from rainspread.numerics.smoothing import blurred
from rainspread.numerics.streams import stream
from rainspread.numerics.variogram import Variogram

_AROUND_M = 6000.0
_ROUGHNESS_M = 3000.0
_LEAST_CASES = 30
_MOST_CASES = 4000
_WET_MM = 0.2
_LEAST_WET = 0.3
"""In typical depths: at short steps few readings reach `_WET_MM`."""
_DEFAULT_NUGGET = 0.25


class ConditionedOptions(FittedOptions):
    widen: float = Field(
        1.0, gt=0, le=5, title="Widen the spread by", description="At 1 it is as the gauges show it."
    )
    range_km: float = Field(
        60.0, gt=0, title="Default error range (km)", description="Used only where gauges cannot give it."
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
    gauge_noise: GaugeNoise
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
        noise = self.gauge_noise.draw(stream(seed, "rain error at gauges", number), len(self.centre_left_out))
        return depths(noise, *self.at_gauges)


@dataclass(frozen=True)
class _Fit:
    law: SpreadLaw
    variogram: Variogram | None
    persistence: Persistence
    cases: int
    """The wet readings that it rests on."""


@dataclass(frozen=True)
class _Evidence:
    """What the gauges say. Depths are in units of `unit` mm."""

    points: np.ndarray
    """The centres of the gauges' cells, since that is where members are drawn."""
    gauge: np.ndarray
    """NaN in steps that are not to be fitted to."""
    radar: np.ndarray
    surroundings: np.ndarray
    """The rain round about and its roughness, `(2, time, station)`."""
    tied: np.ndarray
    """Where the estimate leans on a reading."""
    estimate: Estimate
    unit: float
    step_h: float
    options: ConditionedOptions

    @property
    def default(self) -> Variogram:
        return Variogram(1000 * self.options.range_km, _DEFAULT_NUGGET)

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
        around, roughness = self.surroundings[:, :, kept]
        setting = Setting.of(estimate, around, roughness, self.unexplained(kept, variogram))
        law, errors, sizes = _fit_law(setting, self.gauge[:, kept], self.radar[:, kept], self.unit)
        persistence = Persistence.of_totals(errors, sizes, step_h=self.step_h, memory_h=self.options.memory_h)
        return _Fit(law, variogram, persistence, int(np.isfinite(errors).sum()))

    def left_out(self) -> tuple[np.ndarray, GaugeNoise]:
        """Centre, scale and tails, `(3, time, station)`, and the noise that they shape."""
        fitted, everyone = np.empty((3, *self.gauge.shape)), np.ones(len(self.points), bool)
        estimate, by_fold = self.estimate.left_out.values.astype(float) / self.unit, []
        for number, fold in enumerate(withheld := list(folds(len(self.points)))):
            report("Fitting the spread at gauges left out", number / len(withheld))
            theirs = self.fit(~fold)
            law, unexplained = theirs.law, self.unexplained(everyone, theirs.variogram)
            setting = Setting.of(estimate, self.surroundings[0], self.surroundings[1], unexplained)[:, fold]
            roots = law.centre_and_scale(law.mean(setting), self.options.widen * law.scale(setting))
            fitted[:2, :, fold], fitted[2][:, fold] = np.array(roots) * self.unit**0.5, law.tails
            by_fold.append(theirs.persistence)
        return fitted, GaugeNoise.of(by_fold, len(self.points))


def fit_conditioned(
    radar: xr.DataArray,
    gauges: Gauges,
    estimate: Estimate | None = None,
    *,
    options: ConditionedOptions = ConditionedOptions(),
) -> ErrorModel:
    """The spread that a gauge is judged by is fitted without the tenth of the gauges that holds it."""
    if not len(gauges):
        return _ungauged(radar, gauges, options)
    require_room(2 * radar.size, "The error model")  # it holds about twice the arrays of most stages
    estimate = estimate or auto_merge(radar, gauges)
    grid, unit = grid_of(radar), typical_depth(radar[options.training(radar)])
    points = centres(positions(gauges.depth, grid), grid)
    seen = radar.values / np.float32(unit)
    around, roughness = _surroundings(seen, grid)
    there, *surroundings = (
        values[:, *grid.cell_of(*points.T)].astype(float) for values in (seen, around, roughness)
    )
    evidence = _Evidence(
        points,
        np.maximum(options.for_training(gauges.depth), 0) / unit,
        there,
        np.array(surroundings),
        # Only an estimate that passes near each gauge is surer there.
        np.isfinite(gauges.depth.values) & (estimate.variance is not None),
        estimate,
        unit,
        1 / rate_per_unit(radar),
        options,
    )
    fit = evidence.fit(np.ones(len(gauges), bool))
    variogram, persistence = fit.variogram or evidence.default, fit.persistence
    noise = TiedNoise.of(grid, points, evidence.tied, variogram, persistence)
    roots = _roots(fit.law, estimate.rain.values, (around, roughness, noise.variance), unit, options.widen)
    return ConditionedModel(
        like(estimate.rain, estimate.rain.values),
        estimate.left_out,
        roots[0],
        roots[1],
        fit.law,
        noise,
        *evidence.left_out(),
        variogram,
        persistence,
        {"Wet readings fitted to": f"{fit.cases:,}"} | _facts(fit.law, variogram, persistence),
        _default_notes(fit, len(radar), len(gauges), options),
    )


def _ungauged(radar: xr.DataArray, gauges: Gauges, options: ConditionedOptions) -> ErrorModel:
    """Round the raw radar, with the errors that it has where there are gauges to show them."""
    grid, unit, law = grid_of(radar), typical_depth(radar[options.training(radar)]), ungauged.LAW
    variogram = Variogram(1000 * options.range_km, _DEFAULT_NUGGET)
    passing = float(np.exp(-1 / rate_per_unit(radar) / options.memory_h))
    persistence = Persistence.fading(passing, ungauged.LASTING, measured=False)
    noise = TiedNoise.of(grid, np.empty((0, 2)), np.empty((len(radar), 0), bool), variogram, persistence)
    known = (*_surroundings(radar.values / np.float32(unit), grid), noise.variance)
    roots = _roots(law, radar.values, known, unit, options.widen)
    in_place = ConditionedModel(
        like(radar, radar.values),
        sample_at(radar, gauges),
        roots[0],
        roots[1],
        law,
        noise,
        np.empty((3, len(radar), 0)),
        GaugeNoise.of([], 0),
        variogram,
        persistence,
        _facts(law, variogram, persistence),
        (),
    )
    return ungauged.UngaugedModel(in_place)


def _facts(law: SpreadLaw, variogram: Variogram, persistence: Persistence) -> dict[str, str]:
    return {
        "Errors in space": described(variogram),
        "Errors in time": str(persistence),
        "Where the estimate is dry": f"{100 * law.stray_share:.0f} % of the rain round about is expected",
    }


def log_errors(gauge: np.ndarray, radar: np.ndarray) -> np.ndarray:
    """Of depths in typical units, less their mean; NaN unless both are wet."""
    wet = (np.minimum(gauge, radar) > 0) & (gauge + radar > 0.4)
    errors = np.where(wet, np.log((gauge + 0.2) / (radar + 0.2)), np.nan)
    return errors - (errors[wet].mean() if wet.any() else 0)


def _default_notes(fit: _Fit, steps: int, gauges: int, options: ConditionedOptions) -> Notes:
    defaults = {
        "a spread that is largely assumed": fit.cases < _LEAST_CASES,
        f"the default range of {options.range_km:g} km": fit.variogram is None,
        f"the default memory of {options.memory_h:g} h": not fit.persistence.measured and steps > 1,
    }
    used = ", ".join(text for text, is_used in defaults.items() if is_used)
    text = (
        f"From {counted(fit.cases, 'wet reading')} at {counted(gauges, 'gauge')}, the error model has {used}."
    )
    return (Note("default", text),) if used else ()


def _surroundings(seen: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """From the radar, so that they owe nothing to a gauge."""
    near = max(_ROUGHNESS_M, grid.dx)
    roughness = blurred(seen, grid, near) - blurred(np.sqrt(seen), grid, near) ** 2
    return blurred(seen, grid, max(_AROUND_M, 2 * grid.dx)), np.maximum(roughness, 0)


def _fit_law(
    setting: Setting, gauge: np.ndarray, radar: np.ndarray, unit: float
) -> tuple[SpreadLaw, np.ndarray, np.ndarray]:
    """The law, and each reading's error and its size under it; they are NaN where no rain was near."""
    errors, sizes = np.full((2, *gauge.shape), np.nan)
    nearby = setting.estimate + setting.around
    counts = np.isfinite(gauge + nearby) & (nearby > 1e-3)
    if not counts.any():
        return SpreadLaw(), errors, sizes
    thinned = slice(None, None, -(-int(counts.sum()) // _MOST_CASES))
    tips = np.broadcast_to(bucket_sizes(gauge * unit) / unit, gauge.shape)
    law = SpreadLaw.fit(setting[counts][thinned], gauge[counts][thinned], tips[counts][thinned])
    wet = counts & (np.fmax(gauge, radar) >= min(_WET_MM / unit, _LEAST_WET) * (1 - 1e-5))
    law = law.holding(setting[wet], gauge[wet])
    wet = counts & (setting.estimate > _LEAST_WET / 3)
    errors[wet], sizes[wet] = law.errors(setting[wet], gauge[wet])
    return law, errors, sizes


def _roots(
    law: SpreadLaw, rain: np.ndarray, known: tuple[np.ndarray, ...], unit: float, widen: float
) -> np.ndarray:
    """Centre and scale, `(2, time, y, x)`. `known` is the rest of each cell's `Setting`."""
    roots = np.empty((2, *rain.shape), np.float32)
    for step, field in enumerate(rain):
        setting = Setting.of(field / np.float32(unit), *(values[step] for values in known))
        mean = law.mean(setting)
        # The rain that goes where the estimate is dry is taken from the rest, so the total holds.
        mean *= np.nansum(setting.estimate) / (np.nansum(mean) or 1)
        roots[:, step] = law.centre_and_scale(mean, widen * law.scale(setting))
    roots *= unit**0.5
    return roots
