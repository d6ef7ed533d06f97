"""Real weather models' files, read by Rainspread and by ecCodes alone."""

import bz2
import tempfile

import eccodes
import numpy as np
import pandas as pd
import pyproj
from scipy.interpolate import NearestNDInterpolator

from rainspread.model.grid import Grid
from rainspread.nowcast.blending.placed import PlacedModel
from rainspread.read.weather_model.runs import read_weather_model
from rainspread.read.weather_model.spec import WeatherModelSpec

REAL_MODELS = {
    "COSMO-D2, rotated": ("dwd/cosmo-d2*", ["tp"]),
    "ICON-D2, icosahedral": ("dwd/icon-d2*single-level*", ["tp"]),
    "ICON-EU, regular": ("dwd/icon-eu_*", ["tp"]),
    "ICON-EU-EPS, icosahedral": ("dwd/icon-eu-eps*single-level*", ["tp"]),
    "FMI, polar": ("fmi/fcst*", ["tpfa"]),
    "Harmonie, Lambert": ("harmonie/*", ["tirf", "tsnowp", "tgrp"]),
    "IFS, regular": ("ifs/*", ["tp"]),
    "WRF, polar": ("wrf/arw-fer-gep1/*", ["tp"]),
}


def against_eccodes(data, name):
    """For the first member: the relative error of its total, the error in place in metres, and the relative error
    of its total over a box of 24 km round the wettest cell, once it is on cells of 1 km."""
    pattern, products = REAL_MODELS[name]
    paths = sorted((data / "models").glob(pattern))
    spec = WeatherModelSpec(files=(pattern,), units="mm" if "IFS" in name else None)
    model = read_weather_model(paths, spec)
    member = model.runs[0].members[0]
    ours = member.read(np.arange(model.lon.size)).sum(0)

    messages = [m for m in _messages(paths[-1]) if m["shortName"] in products and m["number"] in (0, 1)]
    if "FMI" not in name:  # running totals, whose last holds all
        messages = messages[-len(products) :]
    theirs = sum(message["values"] for message in messages)
    if "icosahedral" in name:
        family = paths[0].name.partition("_single")[0]
        lon, lat = (
            _messages(next(paths[0].parent.glob(f"{family}*{c}*")))[0]["values"] for c in ("clon", "clat")
        )
    else:
        lon, lat = messages[0]["places"]
    away = pyproj.Geod(ellps="WGS84").inv(lon[::97], lat[::97], model.lon[::97], model.lat[::97])[2]

    lon = (lon + 180) % 360 - 180
    inner = (np.abs(lat - np.median(lat)) < lat.std()) & (np.abs(lon - np.median(lon)) < lon.std())
    wettest = np.nanargmax(np.where(inner, theirs, -1))
    axis = 1000.0 * (np.arange(24) - 11.5)
    grid = Grid.from_axes(axis, axis, f"+proj=laea +lon_0={lon[wettest]} +lat_0={lat[wettest]} +datum=WGS84")
    whole = pd.DatetimeIndex([member.starts[0], member.ends[-1]])
    moved = PlacedModel.over(grid, model).exact().rates(model.runs, 0, whole) * (
        (whole[1] - whole[0]) / pd.Timedelta("1h")
    )
    near = np.abs(lat - lat[wettest]) < 1
    nearest = NearestNDInterpolator(np.column_stack(grid.project(lon[near], lat[near])), theirs[near])
    area_mean = nearest(np.random.default_rng(0).uniform(-12_000, 12_000, (100_000, 2))).mean()
    return abs(np.nanmean(ours) / np.nanmean(theirs) - 1), away.max(), abs(moved.mean() / area_mean - 1)


def _messages(path):
    found = []
    with tempfile.TemporaryFile() as file:
        file.write(bz2.decompress(path.read_bytes()) if path.suffix == ".bz2" else path.read_bytes())
        file.seek(0)
        while handle := eccodes.codes_grib_new_from_file(file):
            values = eccodes.codes_get_values(handle)
            is_placed = eccodes.codes_get(handle, "gridType") != "unstructured_grid"
            found.append(
                {
                    "shortName": eccodes.codes_get(handle, "shortName"),
                    "number": eccodes.codes_get(handle, "number")
                    if eccodes.codes_is_defined(handle, "number")
                    else 0,
                    "values": np.where(values == eccodes.codes_get(handle, "missingValue"), np.nan, values),
                    "places": is_placed
                    and [eccodes.codes_get_array(handle, k) for k in ("longitudes", "latitudes")],
                }
            )
            eccodes.codes_release(handle)
    return found
