"""Maps as GeoTIFF: a band for each time, level or variable, north up."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.files import replacing
from rainspread.model.grid import Grid, grid_of

_MOST_BANDS = 65_535
_KEPT_ATTRIBUTES = ("step_seconds", "cell_methods", "long_name")


def write_geotiff(dataset: xr.Dataset, path: Path) -> None:
    """Each band is tagged with its variable and named by its time, so that the file reads back as radar."""
    import rasterio

    maps = {str(name): data for name, data in dataset.data_vars.items() if {"x", "y"} <= set(data.dims)}
    if not maps:
        raise InputError(path, "this result is no map", "Write it as .csv or .nc")
    grid = grid_of(dataset)
    count = sum(data.size // (grid.nx * grid.ny) for data in maps.values())
    if count > _MOST_BANDS:
        cause = f"it would have {count:,} bands, and GeoTIFF holds {_MOST_BANDS:,}"
        raise InputError(path, cause, "Write it as .nc, or choose a shorter period")
    crs, (west, north, width, height) = _placement(grid)
    layout = {"width": grid.nx, "height": grid.ny, "count": count, "dtype": "float32", "nodata": np.nan}
    packing = {"compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    corner = rasterio.Affine(width, 0, west, 0, -height, north)
    with (
        replacing(path) as scratch,
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(scratch, "w", driver="GTiff", crs=crs, transform=corner, **layout, **packing) as image,
    ):
        image.update_tags(**{key: str(value) for key, value in dataset.attrs.items()})
        if "origin" in dataset.attrs:
            image.update_tags(forecast_reference_time=dataset.attrs["origin"])
        for number, (label, name, band) in enumerate(_bands(maps), 1):
            image.write(band.values[::-1].astype(np.float32), number)
            image.set_band_description(number, label)
            image.set_band_unit(number, str(band.attrs.get("units", "")))
            kept = {key: str(band.attrs[key]) for key in _KEPT_ATTRIBUTES if key in band.attrs}
            image.update_tags(number, variable=name, **kept)


def _bands(maps: dict[str, xr.DataArray]) -> Iterator[tuple[str, str, xr.DataArray]]:
    for name, data in maps.items():
        others = [dim for dim in data.dims if dim not in ("y", "x")]
        for position in itertools.product(*(range(data.sizes[dim]) for dim in others)):
            band = data.isel(dict(zip(others, position, strict=True))).transpose("y", "x")
            words = [_label(data[dim][at]) for dim, at in zip(others, position, strict=True)]
            yield " ".join([name, *words] if len(maps) > 1 or not words else words), name, band


def _label(value: xr.DataArray) -> str:
    if value.dtype.kind == "M":
        return f"{pd.Timestamp(value.values.item()):%Y-%m-%dT%H:%M:%SZ}"
    if value.dtype.kind == "m":
        return f"{value.name} {value.values / np.timedelta64(1, 'm'):g} min"
    return f"{value.name} {value.values.item()}"


def _placement(grid: Grid) -> tuple[str, tuple[float, float, float, float]]:
    """The CRS, the upper left corner and a cell's size. A longitude/latitude grid goes back out that way."""
    west, _, _, north = grid.bounds
    if not grid.came_from_lonlat:
        return grid.wkt, (west, north, grid.dx, grid.dy)
    lon, lat = grid.unproject([grid.x0, grid.x0 + grid.dx], [grid.y[-1], grid.y[-1] - grid.dy])
    width, height = float(lon[1] - lon[0]) % 360, float(lat[0] - lat[1])
    return "EPSG:4326", (float(lon[0]) - width / 2, float(lat[0]) + height / 2, width, height)
