"""Grids known only by each cell's longitude and latitude, moved onto a regular one by nearest cell."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pyproj

from rainspread.model.errors import InputError
from rainspread.model.notes import Note
from rainspread.read import limits
from rainspread.read.radar.projections import projected, round_site
from rainspread.read.radar.scan_file import ScanFile, ScanReader, Window

_Regular = tuple[pyproj.CRS, np.ndarray, np.ndarray, np.ndarray]
_latest: dict[bytes, _Regular] = {}
"""A series of files repeats one grid, and shares one search."""


def regridded(file: ScanFile, lon: np.ndarray, lat: np.ndarray) -> ScanFile:
    key = hashlib.sha1(lon.tobytes() + lat.tobytes()).digest()
    if (regular := _latest.get(key)) is None:
        regular = _regular(lon, np.where(np.abs(lat) <= 90, lat, np.nan), file)
        _latest.clear()
        _latest[key] = regular
    crs, x, y, nearest = regular
    text = f"The radar's cells are on no regular grid, and were moved to the nearest of {x[1] - x[0]:.0f} m."
    notes = (*file.notes, Note("read", text))
    return replace(file, x=x, y=y, crs=crs, axis_units="m", read=_Nearest(file.read, nearest), notes=notes)


def _regular(lon: np.ndarray, lat: np.ndarray, file: ScanFile) -> _Regular:
    from scipy.spatial import cKDTree

    known = np.isfinite(lon + lat)
    if known.sum() < 4 or min(lon.shape) < 2:
        raise InputError(file.source, "its cells have no usable positions", "Set crs under [radar]")
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon[known])).mean()))
    crs = round_site(middle, lat[known].mean())
    east, north = (np.where(known, metres, np.nan) for metres in projected(crs, lon, lat))
    sides = [np.nanmedian(np.hypot(np.diff(east, axis=k), np.diff(north, axis=k))) for k in (0, 1)]
    cell = max(float(f"{min(sides):.2g}"), 1.0)
    counts = [int(np.ptp(metres[known]) / cell) + 2 for metres in (east, north)]
    limits.require_scan_size(counts[1], counts[0], source=file.source)
    x, y = (m[known].min() + cell * np.arange(n) for m, n in zip((east, north), counts, strict=True))
    tree = cKDTree(np.column_stack([east[known], north[known]]), balanced_tree=False)
    _, found = tree.query(np.stack(np.meshgrid(x, y), axis=-1), distance_upper_bound=0.6 * np.hypot(*sides))
    return crs, x, y, np.append(np.flatnonzero(known), -1)[found].astype(np.int32)


@dataclass(frozen=True)
class _Nearest:
    read: ScanReader
    nearest: np.ndarray

    def __call__(self, positions: np.ndarray, window: Window) -> np.ndarray:
        nearest, whole = self.nearest[window], (slice(None), slice(None))
        scans = [self.read(positions[k : k + 1], whole).ravel()[nearest] for k in range(positions.size)]
        return np.where(nearest >= 0, np.stack(scans), np.float32(np.nan))
