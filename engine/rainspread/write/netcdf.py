"""CF NetCDF that other tools place and date correctly."""

import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj
import xarray as xr

from rainspread.model.ensemble import RainEnsemble
from rainspread.model.files import NETCDF_LOCK, replacing
from rainspread.model.grid import grid_of
from rainspread.model.rain import step_of

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian", "dtype": "int64"}
_PACKING = {"zlib": True, "complevel": 1, "shuffle": True}
_STANDARD_NAMES = {
    ("rain", "mm"): "lwe_thickness_of_precipitation_amount",
    ("rain", "mm/h"): "lwe_precipitation_rate",
    ("flow", "m3 s-1"): "water_volume_transport_in_river_channel",
}


def write_netcdf(dataset: xr.Dataset, path: Path, *, members: RainEnsemble | None = None) -> None:
    """The file appears whole or not at all. `members` become `rain`, written one at a time."""
    if members is not None:
        dataset = dataset.assign(rain=members.centre).assign_coords(member=np.arange(members.size))
    dataset = _as_cf(dataset)
    written = dataset if members is None else dataset.drop_vars("rain")
    encoding: dict[Hashable, dict[str, Any]] = {
        name: _PACKING for name, data in written.data_vars.items() if data.ndim > 2
    }
    for name, data in written.variables.items():
        if data.dtype.kind == "M":
            encoding[name] = _TIME | ({"dtype": "float64"} if np.isnat(data.values).any() else {})
    with replacing(path) as scratch:
        with NETCDF_LOCK:
            written.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        if members is not None:
            _append_members(scratch, members, dataset["rain"])


def _append_members(path: Path, members: RainEnsemble, template: xr.DataArray) -> None:
    # The lock is let go between members, since drawing one may read radar files.
    with NETCDF_LOCK:
        file = netCDF4.Dataset(path, "a")
    try:
        with NETCDF_LOCK:
            dims = ("member", *map(str, template.dims))
            rain = file.createVariable("rain", "f4", dims, fill_value=np.nan, zlib=True, complevel=1)
            rain.setncatts(template.attrs)
        for number, member in enumerate(members):
            with NETCDF_LOCK:
                rain[number] = member
    finally:
        with NETCDF_LOCK:
            file.close()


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
    return dataset.assign(
        time_bounds=(("time", "bound"), np.column_stack([ends - step_of(timed).to_numpy(), ends]))
    )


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
