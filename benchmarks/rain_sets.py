"""The three real sets of radar and gauges, as the reference figures' protocol takes them."""

import numpy as np
import pandas as pd
import xarray as xr

from rainspread import open_study
from rainspread.model.gauges import Gauges
from rainspread.model.grid import Grid, grid_of
from rainspread.model.rain import like, rain_field, step_of, times_of
from rainspread.runs.stages import inputs
from rainspread.runs.study import start_run

NAMES = ("gothenburg", "emilia", "germany")
RADOLAN = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=m"


def run_of(name, **settings):
    study = open_study(name)
    return start_run(study, study.settings.changed(settings))


def germany(data):
    """One hour: twelve 5-minute depths, and each gauge's total."""
    with xr.open_dataset(data / "germany" / "radolan_ry_data_compressed.nc") as file:
        steps = next(v for v in file.data_vars.values() if v.ndim == 3).transpose("time", "y", "x")
        steps = steps.sortby(["y", "x"]).load()
    table = pd.read_csv(data / "germany" / "radolan_rain_gauge_data.csv", encoding="latin-1")
    clock = {"times": pd.DatetimeIndex(table["time"][:1]), "step": pd.Timedelta(hours=1)}
    grid = Grid.from_axes(1000 * steps["x"].values, 1000 * steps["y"].values, RADOLAN)
    gauges = Gauges.from_arrays(
        table["rainfall_amount"].to_numpy()[None],
        names=list(table["station_id"].astype(str)),
        lon=table["longitude"],
        lat=table["latitude"],
        **clock,
    )
    return rain_field(steps.values.sum(0, keepdims=True), grid=grid, **clock), gauges


def real_set(name, data):
    """Radar and gauge depths on one clock. No gauge is checked or dropped, and Gothenburg has its ten."""
    if name == "germany":
        return germany(data)
    run = run_of(name)
    gauges = run[inputs.unchecked_depth]
    if name == "gothenburg":
        city = max(run[inputs.observations].gauges, key=len).names
        gauges = gauges.where([gauge in city for gauge in gauges.names])
    return run[inputs.radar_depth], gauges


def coarsened(radar, km):
    grid = grid_of(radar)
    means = radar.coarsen(y=round(1000 * km / grid.dy), x=round(1000 * km / grid.dx), boundary="trim").mean()
    coarse = Grid.from_axes(means["x"], means["y"], grid.wkt)
    return rain_field(means.values, times=times_of(radar), step=step_of(radar), grid=coarse)


def in_tips(gauges, mm):
    """As buckets of this size would have reported the same rain."""
    tips = np.diff(np.floor(np.nancumsum(gauges.depth.values, 0) / mm + 1e-4), axis=0, prepend=0)
    return Gauges(like(gauges.depth, np.where(gauges.depth.isnull(), np.nan, mm * tips)))
