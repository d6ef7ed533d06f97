"""Gauges and radar joined by kriging."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.estimate.fitting import folds
from rainspread.estimate.result import Estimate, clip_at_zero
from rainspread.estimate.variograms import (
    KrigingOptions,
    described,
    radar_variogram,
    sampled_from_gauges,
    step_variograms,
)
from rainspread.model.gauges import Gauges, positions, sample_at
from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.options import Options
from rainspread.model.rain import like, rate_per_unit
from rainspread.numerics.kriging import Kriging
from rainspread.numerics.network import Network
from rainspread.numerics.variogram import Variogram
from rainspread.prepare.refining import coarse_cell_notes

_LOG_FLOOR_MM_H = 0.5


class OrdinaryOptions(KrigingOptions):
    block: bool = Field(
        False, title="Block kriging", description="Each cell's mean, and not its centre's value."
    )


class ConditionalOptions(KrigingOptions):
    log: bool = Field(
        False, title="Merge logarithms", description="The gauges then scale the radar, and do not add to it."
    )


class KedOptions(KrigingOptions):
    slope_freedom: float = Field(
        0.5,
        gt=0,
        title="Freedom of the radar's slope",
        description="How far from 1 the slope is expected to stray. A large value gives textbook KED.",
    )


def raw_radar(radar: xr.DataArray, gauges: Gauges, *, options: Options = Options()) -> Estimate:
    """Give the radar as it is, as the baseline for the other methods.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        It has none.

    Returns
    -------
    `rain` in mm a step, `(time, y, x)`, and each gauge's `left_out` prediction, `(time, station)`.
    """
    return Estimate(like(radar, radar.values), sample_at(radar, gauges), uses_gauges=False)


def without_gauges(radar: xr.DataArray, gauges: Gauges) -> Estimate:
    return raw_radar(radar, gauges).noting(
        Note("fallback", "With no gauges, the best estimate is the raw radar.")
    )


def ordinary_kriging(
    radar: xr.DataArray, gauges: Gauges, *, options: KrigingOptions = OrdinaryOptions()
) -> Estimate:
    """Krige the gauges alone: Z = Σ λᵢ Gᵢ, with the weights of least variance that sum to 1 (Matheron, 1963).

    The radar lends only its grid and its variogram.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The variogram, and whether to krige cell means.

    Returns
    -------
    `rain` in mm a step and its error `variance` in mm², `(time, y, x)`, and each gauge's `left_out` prediction.
    """
    grid, block = grid_of(radar), getattr(options, "block", False)
    misfit = _Misfit(grid, positions(gauges.depth, grid), gauges.depth.values, None, _alone, block=block)
    return _merge(misfit, radar, gauges, options)


def conditional_merge(
    radar: xr.DataArray, gauges: Gauges, *, options: KrigingOptions = ConditionalOptions()
) -> Estimate:
    """Keep the radar's pattern and pin it to the gauges (Sinclair and Pegram, 2005).

    Z = K(G) + R - K(R), where K kriges from the gauges' places, G is the gauges and R is the radar.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The variogram, and whether logarithms are merged.

    Returns
    -------
    `rain` in mm a step and its error `variance` in mm², `(time, y, x)`, and each gauge's `left_out` prediction.
    """
    grid = grid_of(radar)
    points, at_gauges = positions(gauges.depth, grid), sample_at(radar, gauges).values
    if not getattr(options, "log", False):
        return _merge(
            _Misfit(grid, points, gauges.depth.values - at_gauges, at_gauges, _added), radar, gauges, options
        )
    floor = _LOG_FLOOR_MM_H / rate_per_unit(radar)
    ratio = np.log((np.maximum(gauges.depth.values, 0) + floor) / (at_gauges + floor))
    merged = _merge(_Misfit(grid, points, ratio, at_gauges, partial(_scaled, floor)), radar, gauges, options)
    if merged.variance is None:
        return merged
    return replace(
        merged, variance=like(merged.variance, merged.variance.values * (merged.rain.values + floor) ** 2)
    )


def external_drift_kriging(
    radar: xr.DataArray, gauges: Gauges, *, options: KedOptions = KedOptions()
) -> Estimate:
    """Krige the gauges with the radar as external drift (Goudenhoofdt and Delobbe, 2009).

    Z = a + b R + e, where R is the radar and e is a kriged residual. The slope b is pulled toward 1, so a step
    that is nearly dry at the gauges cannot multiply a distant storm by chance. The residual's sill is taken to
    be a quarter of the radar's variance.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The variogram, and the slope's freedom.

    Returns
    -------
    `rain` in mm a step and its error `variance` in mm², `(time, y, x)`, and each gauge's `left_out` prediction.
    """
    grid = grid_of(radar)
    points, at_gauges = positions(gauges.depth, grid), sample_at(radar, gauges).values
    ridge = field_variance(radar.values) / 4 / options.slope_freedom**2
    return _merge(
        _Misfit(grid, points, gauges.depth.values - at_gauges, at_gauges, _added, ridge),
        radar,
        gauges,
        options,
    )


def field_variance(fields: np.ndarray) -> np.ndarray:
    """Of each step's known cells."""
    known = (field[np.isfinite(field)] for field in fields)
    return np.array([values.var(dtype=float) if values.size else 0.0 for values in known])


def gap_notes(count: np.ndarray, radar: xr.DataArray) -> Notes:
    """`count` is the number of gauges in each step."""
    empty = sum(bool(np.isfinite(radar.values[step]).any()) for step in np.flatnonzero(count == 0))
    return (Note("gap", f"No gauge could be used in {counted(empty, 'step')}."),) if empty else ()


@dataclass(frozen=True)
class _Misfit:
    """What a method kriges, and how that and the radar make rain. With a `ridge` the radar is a drift."""

    grid: Grid
    points: np.ndarray
    values: np.ndarray
    radar: np.ndarray | None
    to_rain: Callable[..., np.ndarray]
    ridge: np.ndarray | None = None
    block: bool = False

    def keeping(self, kept: np.ndarray) -> "_Misfit":
        radar = None if self.radar is None else self.radar[:, kept]
        return replace(self, points=self.points[kept], values=self.values[:, kept], radar=radar)

    def kriged(self, variogram: Variogram, steps: np.ndarray) -> Kriging:
        network = Network.of(self.points, variogram).on(self.grid, block=self.block)
        if self.ridge is None or self.radar is None:
            return Kriging(self.points, self.values[steps], variogram, network=network)
        return Kriging(
            self.points,
            self.values[steps],
            variogram,
            drift=self.radar[steps],
            ridge=self.ridge[steps],
            network=network,
        )

    def left_out(self, variograms: list[Variogram]) -> np.ndarray:
        kriged = np.empty(self.values.shape)
        for variogram, steps in _grouped(variograms).items():
            kriged[steps] = self.kriged(variogram, steps).left_out
        return self.to_rain(self.radar, kriged)

    def own_variograms(
        self, options: KrigingOptions, training: slice, fallback: list[Variogram]
    ) -> list[Variogram]:
        """Fitted to these gauges if the options ask for that and the gauges show a pattern."""
        if options.variogram_from != "gauges" or options.range_km:
            return fallback
        fitted = sampled_from_gauges(self.points, self.values[training]).fitted(options)
        return [fitted] * len(fallback) if fitted else fallback


def _merge(misfit: _Misfit, radar: xr.DataArray, gauges: Gauges, options: KrigingOptions) -> Estimate:
    if not len(gauges):
        return without_gauges(radar, gauges)
    grid, training = grid_of(radar), options.training(radar)
    if options.variogram_from == "each_step" and not options.range_km:
        from_radar, notes = step_variograms(radar, options)
    else:
        variogram, notes = radar_variogram(radar, options)
        from_radar = [variogram] * len(radar)
    variograms = misfit.own_variograms(options, training, from_radar)
    mean, variance = np.empty(radar.shape, np.float32), np.empty(radar.shape, np.float32)
    kriged, count = np.empty(misfit.values.shape), np.empty(len(radar), int)
    for variogram, steps in _grouped(variograms).items():
        kriging = misfit.kriged(variogram, steps)
        mean[steps], unit = kriging.onto(
            grid, drift=None if misfit.ridge is None else radar.values[steps], block=misfit.block
        )
        variance[steps] = kriging.scaled(unit)
        kriged[steps], count[steps] = kriging.left_out, kriging.count
    left_out = misfit.to_rain(misfit.radar, kriged)
    if variograms is not from_radar:
        for fold in folds(len(gauges)):
            theirs = misfit.keeping(~fold).own_variograms(options, training, from_radar)
            left_out[:, fold] = misfit.left_out(theirs)[:, fold]
    elif options.variogram_from == "gauges" and not options.range_km:
        notes += (Note("fallback", "The gauges are too few to show a variogram; the radar's stands in."),)
    if misfit.radar is not None:
        variance[np.isnan(radar.values)] = np.nan
    typical = sorted(variograms, key=lambda variogram: variogram.range_m)[len(variograms) // 2]
    return clip_at_zero(
        Estimate(
            like(radar, misfit.to_rain(radar.values, mean)),
            like(gauges.depth, left_out),
            like(radar, variance, units="mm2"),
            notes=notes + gap_notes(count, radar) + coarse_cell_notes(grid, gauges),
            facts={"Variogram": described(typical)},
            variogram=typical,
            without=partial(_without, misfit, options, training, from_radar),
        )
    )


def _without(
    misfit: _Misfit,
    options: KrigingOptions,
    training: slice,
    from_radar: list[Variogram],
    withheld: np.ndarray,
) -> np.ndarray:
    others = misfit.keeping(~withheld)
    return others.left_out(others.own_variograms(options, training, from_radar))


def _grouped(variograms: list[Variogram]) -> dict[Variogram, np.ndarray]:
    return {one: np.flatnonzero([one == other for other in variograms]) for one in dict.fromkeys(variograms)}


def _alone(_radar: np.ndarray | None, kriged: np.ndarray) -> np.ndarray:
    return kriged


def _added(radar: np.ndarray, kriged: np.ndarray) -> np.ndarray:
    """Where no gauge gives a correction, the radar stands as it is."""
    return radar + np.nan_to_num(kriged)


def _scaled(floor: float, radar: np.ndarray, kriged: np.ndarray) -> np.ndarray:
    return (radar + floor) * np.exp(np.nan_to_num(kriged)) - floor
