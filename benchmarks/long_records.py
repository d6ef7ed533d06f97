"""Long studies, made by repeating a real record. Their gauges and their catchment are made up."""

import json
import shutil

import netCDF4
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from rainspread import open_study
from rainspread.prepare.accumulate import accumulate
from rainspread.runs.stages import inputs
from rainspread.runs.study import start_run

DAY = pd.Timedelta(days=1)
_GAUGES = 100
_RADAR = 'name = "{name}"\n[radar]\nfiles = "radar/*"\n'
_REST = """
[gauges]
files = "gauges.csv"
stations = "stations.csv"
units = "mm"
stamp = "end"
timezone = "UTC"
[[catchments]]
name = "Made creek"
outline = "outline.geojson"
"""


def radar_of(study_file):
    study = open_study(study_file)
    return start_run(study, study.settings)[inputs.observations].radar


def moved_scan(scan, folder, day):
    """A copy of one of Brisbane's files, so many days later."""
    copy = shutil.copyfile(scan, folder / f"day{day:03}-{scan.name}")
    with netCDF4.Dataset(copy, "a") as file:
        for name in ("start_time", "valid_time"):
            file[name][...] = file[name][...] + day * 86400
    return copy


def brisbane(data, folder, days, *, area=None):
    """The study file of Brisbane's day, 512 x 512 every 10 minutes, `days` times over."""
    (folder / "radar").mkdir(parents=True)
    scans, study = sorted((data / "sequences" / "brisbane").iterdir()), folder / "study.toml"
    radar_table = _RADAR.format(name=f"Brisbane, {days} days") + (f"area = {list(area)}\n" if area else "")
    study.write_text(radar_table.replace("radar/*", f"{scans[0].parent.as_posix()}/*"))
    _make_gauges_and_outline(radar_of(study), folder, days)
    for day in range(days):
        for scan in scans:
            moved_scan(scan, folder / "radar", day)
    study.write_text(radar_table + _REST)
    return study


def gothenburg_year(folder):
    """The study file of the sample's eight days, 46 times over and each time scaled, in as many files."""
    (folder / "radar").mkdir(parents=True)
    radar, random = radar_of("gothenburg"), np.random.default_rng(0)
    scans = radar.scans()[: 8 * DAY // radar.step]
    for turn in range(46):
        moved = scans.assign_coords(time=scans["time"] + turn * 8 * DAY) * np.float32(
            random.uniform(0.2, 1.5)
        )
        dataset = xr.Dataset({"rain": moved.assign_attrs(scans.attrs, grid_mapping="crs")})
        dataset.to_netcdf(
            folder / "radar" / f"{turn:02}.nc", encoding={"rain": {"zlib": True, "complevel": 1}}
        )
    (study := folder / "study.toml").write_text(_RADAR.format(name="Gothenburg, a year"))
    _make_gauges_and_outline(radar_of(study), folder, 1, gauges=10)
    study.write_text(study.read_text() + _REST)
    return study


def _make_gauges_and_outline(radar, folder, repeats, gauges=_GAUGES):
    """Each gauge reads the radar above it, with a bias, an error that lasts and a 0.2 mm tip."""
    grid, random = radar.grid, np.random.default_rng(0)
    rows, columns = (random.integers(size // 6, size - size // 6, gauges) for size in grid.shape)
    rates = radar.reduced(lambda scans: scans[:, rows, columns], f"made gauges {gauges}")
    attrs = {"units": "mm/h", "step_seconds": radar.step.total_seconds()}
    seen = accumulate(xr.DataArray(rates, {"time": radar.times}, ("time", "gauge"), attrs=attrs), "10min")
    depths = np.tile(np.nan_to_num(seen.values), (repeats, 1))
    errors = np.repeat(random.normal(0.2, 0.35, (len(depths) // 6 + 1, gauges)), 6, axis=0)[: len(depths)]
    tips = np.floor(np.cumsum(depths * np.exp(errors), axis=0) / 0.2)
    times = pd.date_range(seen["time"].values[0], periods=len(depths), freq="10min", name="time")
    names = [f"G{number:03}" for number in range(gauges)]
    pd.DataFrame(np.diff(tips, axis=0, prepend=0) * 0.2, times, names).round(1).to_csv(folder / "gauges.csv")
    lon, lat = grid.unproject(grid.x[columns], grid.y[rows])
    pd.DataFrame({"station": names, "lon": lon, "lat": lat}).to_csv(folder / "stations.csv", index=False)
    outline = grid.unproject_shape(shapely.Point(grid.x.mean(), grid.y.mean()).buffer(10_000))
    (folder / "outline.geojson").write_text(json.dumps(shapely.geometry.mapping(outline)))
