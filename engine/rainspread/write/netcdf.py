"""CF NetCDF that other tools place and date correctly."""

import warnings
import zlib
from collections.abc import Hashable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import pyproj
import xarray as xr

from rainspread.model.ensemble import RainEnsemble
from rainspread.model.files import NETCDF_LOCK, replacing
from rainspread.model.grid import grid_of
from rainspread.model.rain import step_of
from rainspread.model.streamed import Piece, Slab, Streamed
from rainspread.model.times import parse_instant

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian", "dtype": "int64"}
_ISSUED = "forecast_reference_time"
_PACKING = {"zlib": True, "complevel": 1, "shuffle": True}
_STANDARD_NAMES = {
    ("rain", "mm"): "lwe_thickness_of_precipitation_amount",
    ("rain", "mm/h"): "lwe_precipitation_rate",
    ("flow", "m3 s-1"): "water_volume_transport_in_river_channel",
}


def write_netcdf(
    dataset: xr.Dataset,
    path: Path,
    *,
    members: RainEnsemble | Streamed | None = None,
    time_first: bool = False,
) -> None:
    """The file appears whole or not at all. `members` become `rain`; they, or any stream, come piece by piece.

    With `time_first`, time is each variable's first dimension, and CDO takes the members for levels.
    """
    stream = None if members is None else Streamed.of(members)
    dataset = _as_cf(stream.added_to(dataset) if stream else dataset)
    written = dataset.drop_vars(stream.templates if stream else ())
    if time_first:
        written = _for_cdo(written)
    encoding: dict[Hashable, dict[str, Any]] = {
        name: _PACKING for name, data in written.data_vars.items() if data.ndim > 2
    }
    for name, data in written.variables.items():
        if data.dtype.kind == "M":
            encoding[name] = _TIME | ({"dtype": "float64"} if np.isnat(data.values).any() else {})
    for name in {"crs", "time_bounds"} & {*written.variables}:
        written.variables[name].encoding["coordinates"] = None
    with replacing(path) as scratch:
        with NETCDF_LOCK:
            written.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        if stream:
            _append(scratch, stream, dataset, time_first)


def _for_cdo(dataset: xr.Dataset) -> xr.Dataset:
    """CDO takes no text for an axis, so sites are numbered, and `site_name` holds their names."""
    for dim in [dim for dim in dataset.dims if dataset[dim].dtype.kind in "OUST"]:
        names = dataset[dim].values
        dataset = dataset.assign_coords({dim: np.arange(names.size, dtype="i4")}).assign(
            {f"{dim}_name": (dim, names)}
        )
    return dataset.transpose("time", ..., missing_dims="ignore")


def _append(path: Path, stream: Streamed, dataset: xr.Dataset, time_first: bool) -> None:
    """Chunks are compressed where they are made, since that takes longer than making them."""
    by_member = stream.members is not None

    def in_order(axes: tuple[Any, ...]) -> tuple[Any, ...]:
        """A chunk holds one member, so its bytes are the same in either order."""
        return (axes[1], axes[0], *axes[2:]) if by_member and time_first else axes

    with NETCDF_LOCK, netCDF4.Dataset(path, "a") as header:
        for name in stream.templates:
            dims = in_order(("member",) * by_member + tuple(map(str, dataset[name].dims)))
            chunk = in_order((1,) * by_member + stream.chunk)
            variable = header.createVariable(
                name, "f4", dims, fill_value=np.nan, zlib=True, complevel=1, shuffle=False, chunksizes=chunk
            )
            variable.setncatts(dataset[name].attrs | _other_coordinates(dataset[name]))
    with NETCDF_LOCK:
        file = h5py.File(path, "r+")
    try:
        # The lock is let go between pieces, which take long to make.
        for chunks in stream.map(partial(_compressed, stream.chunk)):
            with NETCDF_LOCK:
                for name, corner, packed in chunks:
                    file[name].id.write_direct_chunk(in_order(corner), packed)
    finally:
        with NETCDF_LOCK:
            file.close()


def _other_coordinates(field: xr.DataArray) -> dict[str, str]:
    names = [str(name) for name in field.coords if name not in field.dims]
    return {"coordinates": " ".join(names)} if names else {}


def _compressed(
    chunk: tuple[int, ...], piece: Piece, slabs: Iterable[Slab]
) -> list[tuple[str, tuple[int, ...], bytes]]:
    chunks, values = [], np.empty(chunk, np.float32)
    for slab in slabs:
        for first in range(0, len(slab.values), len(values)):
            own = slab.values[first : first + len(values)]
            values[: len(own)], values[len(own) :] = own, np.nan
            corner = (piece.steps[first], *(0 for _ in chunk[1:]))
            corner = corner if slab.member is None else (slab.member, *corner)
            chunks.append((slab.name, corner, zlib.compress(values.data, 1)))
    return chunks


def _as_cf(dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.copy().assign_attrs(Conventions="CF-1.10")
    holders: list[Any] = [dataset, *dataset.variables.values()]
    for holder in holders:
        holder.attrs = {key: _storable(value) for key, value in holder.attrs.items() if value is not None}
    for name, data in dataset.data_vars.items():
        data.attrs.pop("notes", None)
        if standard_name := _STANDARD_NAMES.get((str(name), data.attrs.get("units", ""))):
            data.attrs["standard_name"] = standard_name
        if {"x", "y"} <= set(data.dims):
            data.attrs["grid_mapping"] = "crs"
    if "member" in dataset.coords and dataset["member"].dtype.kind in "iu":
        dataset["member"].attrs |= {
            "standard_name": "realization",
            "long_name": "ensemble member",
            "units": "1",
        }
    if "origin" in dataset.attrs and "time" in dataset.dims:
        issued = parse_instant(dataset.attrs["origin"]).as_unit("ns").to_numpy()
        dataset = dataset.assign_coords({_ISSUED: ((), issued, {"standard_name": _ISSUED})})
    elif "origin" in dataset.coords:
        dataset["origin"].attrs["standard_name"] = _ISSUED
    if "time" in dataset.dims:
        dataset = _with_time_bounds(dataset)
    if {"x", "y"} <= set(dataset.dims) and "crs" in dataset.coords:
        return _with_cf_grid(dataset)
    return dataset.drop_vars("crs", errors="ignore")


def _storable(value: object) -> object:
    is_plain = isinstance(value, str | int | float | np.number | np.ndarray) and not isinstance(value, bool)
    return value if is_plain else str(value)


def _with_time_bounds(dataset: xr.Dataset) -> xr.Dataset:
    dataset["time"].attrs |= {"standard_name": "time", "axis": "T"}
    timed = next((data for data in dataset.data_vars.values() if "step_seconds" in data.attrs), None)
    if timed is None or timed.attrs.get("cell_methods") == "time: point":
        return dataset
    ends = dataset["time"].values
    dataset["time"].attrs["bounds"] = "time_bounds"
    starts = ends - step_of(timed).to_numpy()
    if "later_step_seconds" in timed.attrs:  # a forecast whose steps grow longer
        starts[1:] = ends[:-1]
    return dataset.assign(time_bounds=(("time", "bound"), np.column_stack([starts, ends])))


def _with_cf_grid(dataset: xr.Dataset) -> xr.Dataset:
    """A grid that came as longitude and latitude goes back out that way."""
    grid = grid_of(dataset)
    crs = pyproj.CRS.from_epsg(4326) if grid.came_from_lonlat else grid.crs
    if grid.came_from_lonlat:
        lon = np.unwrap(grid.unproject(grid.x, np.full(grid.nx, grid.y0))[0], period=360)
        lat = grid.unproject(np.full(grid.ny, grid.x0), grid.y)[1]
        dataset = dataset.assign_coords(
            x=("x", lon, {"units": "degrees_east", "standard_name": "longitude"}),
            y=("y", lat, {"units": "degrees_north", "standard_name": "latitude"}),
        )
    for axis in "xy":
        dataset[axis].attrs["axis"] = axis.upper()
        dataset[axis].encoding["_FillValue"] = None
    with warnings.catch_warnings(action="ignore"):  # what CF's own attributes cannot say, crs_wkt does
        mapping = crs.to_cf()
    return dataset.drop_vars("crs").assign(crs=((), np.int32(0), mapping))
