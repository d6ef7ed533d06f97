"""Where the merging methods get their variogram."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.estimate.fitting import FittedOptions
from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import rate_per_unit
from rainspread.numerics.variogram import (
    Shape,
    Variogram,
    field_correlation,
    fit_variogram,
    gauge_correlation,
)

DEFAULT_RANGE_M = 40_000.0
_WETTEST_STEPS = 12
_LEAST_PAIRS = 30
_LEAST_WET_SHARE = 0.01
_RANGE_LADDER = 1.25


class VariogramOptions(FittedOptions):
    shape: Shape = Field("exponential", title="Variogram shape")
    range_km: float | None = Field(
        None, gt=0, title="Variogram range (km)", description="Left empty, it is fitted."
    )
    nugget: float = Field(
        0.1, ge=0, le=1, title="Nugget", description="The share of the variance that no neighbour shares."
    )

    def default(self) -> Variogram:
        return Variogram(1000 * self.range_km if self.range_km else DEFAULT_RANGE_M, self.nugget, self.shape)


class KrigingOptions(VariogramOptions):
    variogram_from: Literal["radar", "each_step", "gauges"] = Field(
        "radar",
        title="Fit the range to",
        json_schema_extra={
            "labels": {
                "radar": "The radar's wettest steps",
                "each_step": "The radar in each step",
                "gauges": "The gauges",
            }
        },
    )


@dataclass(frozen=True)
class Sampled:
    """Correlation by class of distance. All are empty where there is no pattern."""

    distance: np.ndarray
    correlation: np.ndarray
    weight: np.ndarray

    def fitted(self, options: VariogramOptions) -> Variogram | None:
        if not self.distance.size:
            return None
        return replace(
            fit_variogram(self.distance, self.correlation, self.weight, shape=options.shape),
            nugget=options.nugget,
        )


def sampled_from_radar(fields: np.ndarray, grid: Grid) -> Sampled:
    wettest = np.argsort(np.nansum(fields, (1, 2)))[-_WETTEST_STEPS:]
    distance, correlation = field_correlation(fields[wettest], grid)
    return Sampled(distance, correlation, np.ones(distance.size))


def sampled_from_gauges(points: np.ndarray, values: np.ndarray) -> Sampled:
    """Each step is taken about its own mean, and pairs count up to half the network's width."""
    known = np.isfinite(values)
    mean = np.nansum(values, 1, keepdims=True) / np.maximum(known.sum(1, keepdims=True), 1)
    distance, correlation, pairs = gauge_correlation(points, values - mean)
    near = distance <= distance.max(initial=0) / 2
    if near.sum() < 3 or pairs[near].sum() < _LEAST_PAIRS:
        near[:] = False
    return Sampled(distance[near], correlation[near], np.sqrt(pairs[near]))


def radar_variogram(radar: xr.DataArray, options: VariogramOptions) -> tuple[Variogram, Notes]:
    """The range comes from the radar's wettest steps, so it owes nothing to a gauge that is left out."""
    if options.range_km:
        return options.default(), ()
    if fitted := sampled_from_radar(radar.values[options.training(radar)], grid_of(radar)).fitted(options):
        return fitted, ()
    text = f"The radar shows no pattern to fit a variogram to; its range is {DEFAULT_RANGE_M / 1000:.0f} km."
    return options.default(), (Note("default", text),)


def step_variograms(radar: xr.DataArray, options: VariogramOptions) -> tuple[list[Variogram], Notes]:
    """One for each step; a step that is too dry keeps the last. Ranges are rounded, so steps share solves."""
    grid, wet = grid_of(radar), 0.1 / rate_per_unit(radar)
    found, last, kept = [], options.default(), 0
    for field in radar.values:
        enough = np.count_nonzero(field >= wet) > _LEAST_WET_SHARE * np.isfinite(field).sum()
        if fitted := sampled_from_radar(field[None], grid).fitted(options) if enough else None:
            last = replace(
                fitted, range_m=_RANGE_LADDER ** round(np.log(fitted.range_m) / np.log(_RANGE_LADDER))
            )
        kept += fitted is None
        found.append(last)
    text = f"The radar was too dry for a variogram in {counted(kept, 'step')}; the last one or the default stood in."
    return found, (Note("fallback", text),) if kept else ()


def described(variogram: Variogram) -> str:
    return (
        f"{variogram.shape}, range {variogram.range_m / 1000:.0f} km, nugget {100 * variogram.nugget:.0f} %"
    )
