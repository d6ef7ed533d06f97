"""Todini's (2001) Kalman update of the radar by block-kriged gauges."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.estimate.fitting import folds
from rainspread.estimate.merging import gap_notes, without_gauges
from rainspread.estimate.result import Estimate, clip_at_zero
from rainspread.estimate.variograms import VariogramOptions, described, radar_variogram, sampled_from_gauges
from rainspread.model.errors import InputError
from rainspread.model.gauges import Gauges, positions, sample_at
from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Note
from rainspread.model.rain import like
from rainspread.model.work import report
from rainspread.numerics.kriging import Kriging
from rainspread.numerics.network import Network
from rainspread.numerics.variogram import Variogram

_FULL_BY_DEFAULT_CELLS = 400
_MOST_FULL_CELLS = 2500
_FULL_FOLDS = 20


class BayesianOptions(VariogramOptions):
    update: Literal["automatic", "full", "cells"] = Field(
        "automatic",
        title="Update",
        description="The full update lets cells inform each other. It is automatic up to 400 cells.",
        json_schema_extra={"labels": {"full": "All cells together", "cells": "Cell by cell"}},
    )
    bias: Literal["factor", "offset"] = Field(
        "factor", title="The radar's bias", description="Todini's is an offset; a factor keeps dry cells dry."
    )
    error_range_km: float | None = Field(
        None,
        gt=0,
        title="Range of the radar's error (km)",
        description="Left empty, it is fitted at the gauges.",
    )


@dataclass(frozen=True)
class _RadarError:
    factor: float
    offset: float
    variance: float
    """As a share of the rain's own."""
    variogram: Variogram

    def unbiased(self, radar: np.ndarray) -> np.ndarray:
        return radar * self.factor + self.offset


@dataclass(frozen=True)
class _Pairs:
    """Readings and the radar over them, `(time, station)`."""

    grid: Grid
    network: Network
    gauge: np.ndarray
    radar: np.ndarray
    training: slice
    options: BayesianOptions

    def radar_error(self, kept: np.ndarray) -> _RadarError:
        gauge, radar = self.gauge[self.training, kept], self.radar[self.training, kept]
        return _fit_error(self.network.keeping(kept), gauge, radar, self.options)

    def left_out(self, kept: np.ndarray, error: _RadarError) -> np.ndarray:
        """The cell of each kept gauge, updated on its own by the other kept ones."""
        network = self.network.keeping(kept)
        kriging = Kriging(network.points, self.gauge[:, kept], network.variogram, network=network)
        variance = kriging.left_out_cell_variance(network.variogram.within_block(self.grid.dx, self.grid.dy))
        return _update_cells(error.unbiased(self.radar[:, kept]), kriging.left_out, variance, error.variance)[
            0
        ]

    def without(self, withheld: np.ndarray) -> np.ndarray:
        return self.left_out(~withheld, self.radar_error(~withheld))


def bayesian_merge(
    radar: xr.DataArray, gauges: Gauges, *, options: BayesianOptions = BayesianOptions()
) -> Estimate:
    """Update the unbiased radar by block-kriged gauges, as a Kalman filter would (Todini, 2001).

    Z = R + P (P + V)⁻¹ (G - R), where R is the radar and G the kriged gauges, with error covariances P and V.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The variogram, the form of the bias, and whether cells are updated together.

    Returns
    -------
    `rain` in mm a step and its error `variance` in mm², `(time, y, x)`, and each gauge's `left_out` prediction.
    """
    if not len(gauges):
        return without_gauges(radar, gauges)
    grid, training = grid_of(radar), options.training(radar)
    full = _is_full(grid, options)
    variogram, notes = radar_variogram(radar, options)
    points = positions(gauges.depth, grid)
    network = Network.of(points, variogram).on(grid, block=True)
    gauge, at_gauges = gauges.depth.values, sample_at(radar, gauges).values
    kriging = Kriging(points, gauge, variogram, network=network)
    pairs, everyone = _Pairs(grid, network, gauge, at_gauges, training, options), np.ones(len(gauges), bool)
    error = pairs.radar_error(everyone)
    left_out = np.array(at_gauges)
    if full:
        rain, variance = _update_all(radar.values, gauge, network, error, grid)
        rows, columns = grid.cell_of(*points.T)
        for fold in folds(len(gauges), _FULL_FOLDS) if len(gauges) > 1 else ():
            updated, _ = _update_all(
                radar.values, gauge[:, ~fold], network.keeping(~fold), pairs.radar_error(~fold), grid
            )
            left_out[:, fold] = updated[:, rows[fold], columns[fold]]
    else:
        kriged, kriging_variance = kriging.onto(grid, block=True)
        rain, variance = _update_cells(
            error.unbiased(radar.values), kriged, np.asarray(kriging_variance), error.variance
        )
        for fold in folds(len(gauges)) if len(gauges) > 1 else ():
            left_out[:, fold] = pairs.left_out(everyone, pairs.radar_error(~fold))[:, fold]
    variance = kriging.scaled(variance)
    if len(gauges) < 3:
        notes += (
            Note(
                "default",
                "With under three gauges, the radar's error is taken to be as large as the rain's variance.",
            ),
        )
    facts = {
        "Update": "all cells together" if full else "cell by cell",
        "The radar's bias": f"factor {error.factor:.2f}"
        if options.bias == "factor"
        else f"{-error.offset:+.2f} mm",
        "The radar's error": f"{100 * error.variance:.0f} % of the rain's variance",
        "Variogram": described(variogram),
    }
    variance[np.isnan(rain)] = np.nan
    return clip_at_zero(
        Estimate(
            like(radar, rain),
            like(gauges.depth, left_out),
            like(radar, variance, units="mm2"),
            notes=notes + gap_notes(kriging.count, radar),
            facts=facts,
            variogram=variogram,
            without=pairs.without,
        )
    )


def _is_full(grid: Grid, options: BayesianOptions) -> bool:
    cells = grid.nx * grid.ny
    if options.update == "full" and cells > _MOST_FULL_CELLS:
        cause = f"the full update takes at most {_MOST_FULL_CELLS:,} cells, and the grid has {cells:,}"
        raise InputError("estimate.update", cause, "Update cell by cell, or crop the grid")
    return options.update == "full" or (options.update == "automatic" and cells <= _FULL_BY_DEFAULT_CELLS)


def _fit_error(
    network: Network, gauge: np.ndarray, radar: np.ndarray, options: BayesianOptions
) -> _RadarError:
    known = np.isfinite(gauge + radar)
    gauge_total, radar_total = (float(depth[known].sum(dtype=float)) for depth in (gauge, radar))
    factor, offset = 1.0, 0.0
    if options.bias == "offset":
        offset = (gauge_total - radar_total) / max(int(known.sum()), 1)
    elif min(gauge_total, radar_total) > 0:
        factor = float(np.clip(gauge_total / radar_total, 0.1, 10))
    misfit = gauge - radar * factor - offset
    if options.error_range_km:
        variogram = replace(network.variogram, range_m=1000 * options.error_range_km)
    else:
        variogram = sampled_from_gauges(network.points, misfit).fitted(options) or network.variogram
    rain_sill = Kriging(network.points, gauge, network.variogram, network=network).sill.sum()
    error_sill = Kriging(network.points, misfit, variogram).sill.sum()
    share = error_sill / rain_sill if rain_sill > 1e-12 and len(network.points) > 2 else 1.0
    return _RadarError(factor, offset, float(np.clip(share, 1e-4, 1e4)), variogram)


def _update_cells(
    prior: np.ndarray, kriged: np.ndarray, kriging_variance: np.ndarray, prior_variance: float
) -> tuple[np.ndarray, np.ndarray]:
    gain = np.nan_to_num(prior_variance / (prior_variance + kriging_variance))
    return prior + gain * np.nan_to_num(kriged - prior), (1 - gain) * prior_variance


def _update_all(
    radar: np.ndarray, gauge: np.ndarray, network: Network, error: _RadarError, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Steps with the same gauges and the same known cells share one gain."""
    rain = error.unbiased(radar).reshape(len(radar), -1)
    variance = np.full(rain.shape, error.variance, np.float32)
    cell = (grid.dx, grid.dy)
    among_cells = _among_cells(network.variogram, grid)
    to_cells = network.variogram.to_lattice(network.points, grid.x, grid.y, cell=cell)
    prior = _among_cells(error.variogram, grid)
    prior *= error.variance / prior[0, 0]
    patterns, pattern_of_step = np.unique(np.isfinite(np.hstack([gauge, rain])), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        report("Updating the radar by the gauges", number / len(patterns))
        present, seen = np.split(pattern, [gauge.shape[1]])
        if not (present.any() and seen.any()):
            continue
        steps, inverse = np.flatnonzero(pattern_of_step == number), network.keeping(present).inverse
        correlation, both = to_cells[np.ix_(present, seen)], np.ix_(seen, seen)
        simple, level = inverse @ correlation, inverse.sum(1)
        unexplained = 1 - simple.sum(0)
        weights = simple + np.outer(level, unexplained) / level.sum()
        kriging_variance = (
            among_cells[both] - correlation.T @ simple + np.outer(unexplained, unexplained) / level.sum()
        )
        gain = np.linalg.solve(
            prior[both] + kriging_variance + 1e-6 * np.eye(len(kriging_variance)), prior[both]
        )
        chosen = np.ix_(steps, seen)
        rain[chosen] += (gauge[np.ix_(steps, present)] @ weights - rain[chosen]) @ gain
        variance[chosen] = np.maximum(error.variance - (gain * prior[both]).sum(0), 0)
    return rain.reshape(radar.shape), variance.reshape(radar.shape)


def _among_cells(variogram: Variogram, grid: Grid) -> np.ndarray:
    """The covariance of cell means. It depends only on the lag, so one cell's row fills the matrix."""
    inside = (np.mgrid[:4, :4].reshape(2, -1).T - 1.5) / 4 * (grid.dx, grid.dy) + (grid.x0, grid.y0)
    by_lag = variogram.to_lattice(inside, grid.x, grid.y, cell=(grid.dx, grid.dy)).mean(0).reshape(grid.shape)
    rows, columns = np.divmod(np.arange(grid.nx * grid.ny), grid.nx)
    return by_lag[np.abs(rows[:, None] - rows), np.abs(columns[:, None] - columns)]
