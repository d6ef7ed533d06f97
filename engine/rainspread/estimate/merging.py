"""Gauges and radar joined by kriging."""

from dataclasses import replace

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.estimate.result import Estimate, clip_at_zero
from rainspread.model.gauges import Gauges, positions, sample_at
from rainspread.model.grid import grid_of
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.options import Options
from rainspread.model.rain import like
from rainspread.numerics.kriging import Kriging
from rainspread.numerics.variogram import Shape, Variogram, field_correlation, fit_variogram

_DEFAULT_RANGE_M = 40_000.0
_VARIOGRAM_STEPS = 12


class KrigingOptions(Options):
    shape: Shape = Field("exponential", title="Variogram shape")
    range_km: float | None = Field(
        None,
        gt=0,
        title="Variogram range (km)",
        description="Left empty, it is fitted to the radar's pattern.",
    )
    nugget: float = Field(
        0.1, ge=0, le=1, title="Nugget", description="The share of the variance that no neighbour shares."
    )


class KedOptions(KrigingOptions):
    slope_freedom: float = Field(
        0.5,
        gt=0,
        title="Freedom of the radar's slope",
        description="How far from 1 the slope is expected to stray. A large value gives textbook KED.",
    )


def raw_radar(radar: xr.DataArray, gauges: Gauges, *, options: Options = Options()) -> Estimate:
    """The radar as it is."""
    return Estimate(like(radar, radar.values), sample_at(radar, gauges), uses_gauges=False)


def ordinary_kriging(
    radar: xr.DataArray, gauges: Gauges, *, options: KrigingOptions = KrigingOptions()
) -> Estimate:
    """The gauges alone. The radar lends only its grid and its variogram."""
    return clip_at_zero(_krige(gauges.depth, radar, options))


def conditional_merge(
    radar: xr.DataArray, gauges: Gauges, *, options: KrigingOptions = KrigingOptions()
) -> Estimate:
    """Keep the radar's pattern and pin it to the gauges (Sinclair and Pegram, 2005)."""
    at_gauges = sample_at(radar, gauges)
    correction = _krige(gauges.depth - at_gauges, radar, options)
    return clip_at_zero(_add_radar(correction, radar, at_gauges))


def external_drift_kriging(
    radar: xr.DataArray, gauges: Gauges, *, options: KedOptions = KedOptions()
) -> Estimate:
    """Rain as a straight line in radar, plus a kriged residual (Goudenhoofdt and Delobbe, 2009).

    The slope is pulled toward 1, so a step that is nearly dry at the gauges cannot multiply a distant
    storm by chance. The residual's sill is taken to be a quarter of the radar's variance.
    """
    at_gauges = sample_at(radar, gauges)
    ridge = (
        np.nan_to_num(np.ma.masked_invalid(radar.values).var((1, 2)).filled(0)) / 4 / options.slope_freedom**2
    )
    correction = _krige(gauges.depth - at_gauges, radar, options, drift=at_gauges, ridge=ridge)
    return clip_at_zero(_add_radar(correction, radar, at_gauges))


def _krige(
    values: xr.DataArray,
    radar: xr.DataArray,
    options: KrigingOptions,
    *,
    drift: xr.DataArray | None = None,
    ridge: np.ndarray | float = 0.0,
) -> Estimate:
    grid = grid_of(radar)
    variogram, notes = _variogram(radar, options)
    drift_at_gauges, drift_on_grid = (None, None) if drift is None else (drift.values, radar.values)
    kriging = Kriging(positions(values, grid), values.values, variogram, drift=drift_at_gauges, ridge=ridge)
    mean, variance = kriging.onto(grid, drift=drift_on_grid)
    assert variance is not None
    variance *= np.where(kriging.count > 1, kriging.sill, np.nan).astype(np.float32)[:, None, None]
    if empty := np.count_nonzero((kriging.count == 0) & radar.notnull().any(("y", "x")).values):
        notes += (Note("gap", f"No gauge could be used in {counted(empty, 'step')}."),)
    return Estimate(
        like(radar, mean), like(values, kriging.left_out), like(radar, variance, units="mm2"), notes=notes
    )


def _add_radar(correction: Estimate, radar: xr.DataArray, at_gauges: xr.DataArray) -> Estimate:
    """Where no gauge gives a correction, the radar stands as it is."""
    assert correction.variance is not None
    return replace(
        correction,
        rain=like(radar, radar.values + np.nan_to_num(correction.rain.values)),
        left_out=like(at_gauges, at_gauges.values + np.nan_to_num(correction.left_out.values)),
        variance=correction.variance.where(radar.notnull()),
    )


def _variogram(radar: xr.DataArray, options: KrigingOptions) -> tuple[Variogram, Notes]:
    """The range comes from the radar's wettest steps, so it owes nothing to a gauge that is left out."""
    if options.range_km:
        return Variogram(1000 * options.range_km, options.nugget, options.shape), ()
    wettest = np.argsort(np.nansum(radar.values, (1, 2)))[-_VARIOGRAM_STEPS:]
    distance, correlation = field_correlation(radar.values[wettest], grid_of(radar))
    if not distance.size:
        text = f"The radar shows no pattern to fit a variogram to; its range is {_DEFAULT_RANGE_M / 1000:.0f} km."
        return Variogram(_DEFAULT_RANGE_M, options.nugget, options.shape), (Note("default", text),)
    fitted = fit_variogram(distance, correlation, np.ones(distance.size), shape=options.shape)
    return replace(fitted, nugget=options.nugget), ()
