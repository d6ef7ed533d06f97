"""Reflectivity at a constant height, from a radar's sweeps (Jensen, 2012, section 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from rainspread.model.grid import EARTH_RADIUS_M
from rainspread.model.options import Options

_EFFECTIVE_RADIUS_M = 4 / 3 * EARTH_RADIUS_M
_BEARINGS = 3600

Beam = tuple[float, float, float, int]
"""Elevation in degrees, the first bin's range and the bins' spacing in metres, and their number."""


class CappiOptions(Options):
    method: Literal["nnm", "vhi"] = Field(
        "vhi", title="Method", description="The nearest bin, or vertical and horizontal interpolation."
    )
    height_km: float = Field(1.0, ge=0, le=20, title="Height above the radar (km)")
    cell_km: float = Field(1.0, ge=0.1, le=20, title="Cell size (km)")
    range_km: float = Field(150.0, gt=0, le=500, title="Greatest range (km)")


@dataclass(frozen=True)
class Sweep:
    elevation: float
    azimuths: np.ndarray
    """Of each ray's centre, in degrees from north."""
    ranges: np.ndarray
    """Of each bin's centre along the beam, in metres; evenly spaced."""
    dbz: np.ndarray
    """`(azimuth, range)`, NaN where unknown."""

    @property
    def beam(self) -> Beam:
        spacing = float(self.ranges[-1] - self.ranges[0]) / (self.ranges.size - 1)
        return round(self.elevation, 2), float(self.ranges[0]), spacing, self.ranges.size


def beam_path(slant_range: np.ndarray, elevation: float) -> tuple[np.ndarray, np.ndarray]:
    """Distance over the ground and height above the antenna, by the 4/3 earth model."""
    radius, angle = _EFFECTIVE_RADIUS_M, np.radians(elevation)
    height = np.sqrt(slant_range**2 + radius**2 + 2 * slant_range * radius * np.sin(angle)) - radius
    return radius * np.arcsin(slant_range * np.cos(angle) / (radius + height)), height


def cappi_axis(reach_m: float, options: CappiOptions) -> np.ndarray:
    """Cell centres east or north of the radar."""
    cell = options.cell_km * 1000
    count = max(round(min(reach_m, options.range_km * 1000) / cell), 1)
    return cell * (np.arange(-count, count) + 0.5)


def cappi(sweeps: Sequence[Sweep], axis: np.ndarray, options: CappiOptions = CappiOptions()) -> np.ndarray:
    """dBZ on `axis` by `axis`. Bins are averaged as Z; beyond the lowest or highest beam, that beam is used."""
    # Of two sweeps at one elevation, the longer is the one meant for reflectivity.
    by_elevation = {round(s.elevation, 1): s for s in sorted(sweeps, key=lambda sweep: sweep.ranges[-1])}
    sweeps = [by_elevation[elevation] for elevation in sorted(by_elevation)]
    terms, bearings = _geometry(tuple(sweep.beam for sweep in sweeps), tuple(axis.tolist()), options)
    total, weights = np.zeros((2, axis.size**2))
    rays = [_ray_by_bearing(sweep.azimuths) for sweep in sweeps]
    for number, cells, bins, weight in terms:
        ray = rays[number][bearings[cells]]
        z = 10 ** (sweeps[number].dbz[ray, bins] / 10)
        seen = np.isfinite(z) & (ray >= 0)
        total[cells[seen]] += (weight * z)[seen]
        weights[cells[seen]] += weight[seen]
    with np.errstate(invalid="ignore", divide="ignore"):
        return (10 * np.log10(total / weights)).astype(np.float32).reshape(axis.size, axis.size)


@lru_cache(maxsize=8)
def _geometry(
    beams: tuple[Beam, ...], axis: tuple[float, ...], options: CappiOptions
) -> tuple[list[tuple[int, np.ndarray, np.ndarray, np.ndarray]], np.ndarray]:
    """Which bins of which sweep each cell takes, with what weight; and each cell's bearing."""
    east, north = (coordinate.ravel() for coordinate in np.meshgrid(axis, axis))
    bearings = (np.arctan2(east, north) / (2 * np.pi) * _BEARINGS % _BEARINGS).astype(int) % _BEARINGS
    distances, ring = np.unique(np.hypot(east, north), return_inverse=True)
    picks = _picks(beams, distances, options)
    terms = []
    for sweep, bins, weight in picks:
        for number in np.unique(sweep[weight > 0]):
            cells = np.flatnonzero(((sweep == number) & (weight > 0))[ring])
            terms.append((int(number), cells, bins[ring[cells]], weight[ring[cells]]))
    return terms, bearings


def _picks(
    beams: tuple[Beam, ...], distances: np.ndarray, options: CappiOptions
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Sweep, bin and weight by distance from the radar, for each term of the sum."""
    target, each = options.height_km * 1000, np.arange(distances.size)
    position, above, across = np.empty((3, len(beams), distances.size))
    for number, (elevation, first, spacing, count) in enumerate(beams):
        ground, height = beam_path(first + spacing * np.arange(count), elevation)
        reached = distances <= min(ground[-1] + spacing / 2, options.range_km * 1000)
        position[number] = np.interp(distances, ground, np.arange(count))
        above[number] = np.where(reached, np.interp(distances, ground, height) - target, np.inf)
        across[number] = ground[np.rint(position[number]).astype(int)] - distances
    nearest_bin = np.rint(position).astype(int)
    closest = np.hypot(above, across).argmin(0)
    covered = np.isfinite(above).any(0).astype(float)
    if options.method == "nnm":
        return [(closest, nearest_bin[closest, each], covered)]
    upper = np.where(above >= 0, above, np.inf).argmin(0)
    lower = np.where(above < 0, above, -np.inf).argmax(0)
    up, down = above[upper, each], -above[lower, each]
    between = np.isfinite(up) & (up >= 0) & (down > 0)
    upper, lower = np.where(between, upper, closest), np.where(between, lower, closest)
    with np.errstate(invalid="ignore", divide="ignore"):
        share_up = np.where(between, down / (up + down), 0.5)
    along = position[closest, each]
    return [
        (upper, nearest_bin[upper, each], covered * share_up / 2),
        (lower, nearest_bin[lower, each], covered * (1 - share_up) / 2),
        (closest, np.floor(along).astype(int), covered * (1 - along % 1) / 2),
        (closest, np.ceil(along).astype(int), covered * (along % 1) / 2),
    ]


def _ray_by_bearing(azimuths: np.ndarray) -> np.ndarray:
    """The nearest ray to each bearing; -1 in a sector that was not scanned."""
    order = np.argsort(azimuths % 360)
    known = (azimuths % 360)[order]
    wrapped = np.concatenate([known[-1:] - 360, known, known[:1] + 360])
    bearings = (np.arange(_BEARINGS) + 0.5) * 360 / _BEARINGS
    nearest = np.searchsorted((wrapped[1:] + wrapped[:-1]) / 2, bearings)
    width = min(float(np.median(np.diff(wrapped))), 5.0)
    return np.where(
        np.abs(wrapped[nearest] - bearings) <= max(width, 0.5), order[(nearest - 1) % order.size], -1
    )
