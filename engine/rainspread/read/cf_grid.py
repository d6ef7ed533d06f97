"""Rain grids in CF NetCDF."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.read import netcdf
from rainspread.read.scan_file import ScanFile
from rainspread.read.spec import Stamp

_X_NAMES = ("x", "easting", "projection_x_coordinate", *netcdf.LONGITUDE_NAMES)
_Y_NAMES = ("y", "northing", "projection_y_coordinate", *netcdf.LATITUDE_NAMES)
_CRS_ATTRIBUTES = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj_string", "projection", "crs")


def open_cf_grid(path: Path, variable: str | None) -> ScanFile:
    with netcdf.opened(path) as dataset:
        x, y = (_axis(dataset, names, path) for names in (_X_NAMES, _Y_NAMES))
        gridded = [
            str(name) for name, data in dataset.data_vars.items() if {*x.dims, *y.dims} <= {*data.dims}
        ]
        gridded = [name for name in gridded if name.lower() not in (*_X_NAMES, *_Y_NAMES)]
        rain = netcdf.rain_variable(dataset, gridded, variable, source=path, table="radar")
        time = netcdf.stamps_of(dataset, rain, source=path)
        dims = tuple(str(dim) for dim in (*time.dims, *y.dims, *x.dims) if dim in rain.dims)
        if extra := [str(dim) for dim in rain.dims if dim not in dims and rain.sizes[dim] > 1]:
            cause = f"'{rain.name}' varies along '{extra[0]}' as well as time and place"
            raise InputError(path, cause, "Save one level or member in a file of its own")
        stamp, step = _interval(dataset, rain, time)
        return ScanFile(
            path=path,
            stamps=pd.DatetimeIndex(time.values.ravel()),
            x=x.values.astype(float),
            y=y.values.astype(float),
            read=partial(_read, path, str(rain.name), dims),
            axis_units=x.attrs.get("units")
            or ("degrees" if str(x.name).lower() in netcdf.LONGITUDE_NAMES else None),
            crs=_crs(dataset, rain),
            units=rain.attrs.get("units"),
            stamp=stamp,
            step=step,
        )


def _read(path: Path, name: str, dims: tuple[str, ...], positions: np.ndarray) -> np.ndarray:
    with netcdf.opened(path) as dataset:
        rain = dataset[name].variable
        rain = rain.squeeze([dim for dim in rain.dims if dim not in dims])
        if len(dims) == 2:
            return rain.load().transpose(*dims).values[None]
        block = rain.isel({dims[0]: slice(positions[0], positions[-1] + 1)})
        return block.load().transpose(*dims).values[positions - positions[0]]


def _axis(dataset: xr.Dataset, names: tuple[str, ...], path: Path) -> xr.DataArray:
    axes = dataset.drop_vars([name for name, variable in dataset.variables.items() if variable.ndim != 1])
    for name in names:
        if (axis := netcdf.named(axes, [name])) is not None:
            return axis
    remedy = "Give it one-dimensional x and y, or lon and lat, with the cell centres"
    raise InputError(path, f"it has no {names[0]} axis", remedy)


def _crs(dataset: xr.Dataset, rain: xr.DataArray) -> pyproj.CRS | None:
    linked = rain.attrs.get("grid_mapping")
    mappings = [
        variable.attrs
        for name, variable in dataset.variables.items()
        if name == linked or (not linked and {"grid_mapping_name", "crs_wkt"} & variable.attrs.keys())
    ]
    mappings += [
        {"crs_wkt": attrs[key]}
        for attrs in (*mappings, rain.attrs, dataset.attrs)
        for key in _CRS_ATTRIBUTES
        if key in attrs
    ]
    for attrs in mappings:
        hashable = tuple((key, tuple(value) if np.ndim(value) else value) for key, value in attrs.items())
        if crs := _crs_from_cf(hashable):
            return crs
    return None


@lru_cache(maxsize=32)
def _crs_from_cf(attrs: tuple[tuple[str, Any], ...]) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_cf(dict(attrs))
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def _interval(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.DataArray
) -> tuple[Stamp | None, pd.Timedelta | None]:
    first = time.values.flat[0]
    if "time: point" in rain.attrs.get("cell_methods", ""):
        return "instant", None
    if time.attrs.get("bounds") in dataset.variables:
        start, end = dataset[time.attrs["bounds"]].values.ravel()[:2]
    elif "start_time" in dataset.variables and dataset["start_time"].dtype.kind == "M":
        start, end = dataset["start_time"].values.flat[0], first
    else:
        return ("end" if "time: mean" in rain.attrs.get("cell_methods", "") else None), None
    if start == end:
        return "instant", None
    return ("end" if first == end else "start" if first == start else "instant"), pd.Timedelta(end - start)
