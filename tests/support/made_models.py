"""Weather models made from known rain, so that their errors are known too."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import ndimage

from rainspread.model.grid import grid_of
from rainspread.model.rain import RadarRecord, is_instant, step_of, times_of
from rainspread.model.times import HOUR
from rainspread.model.weather_model import ModelMember, ModelRun, WeatherModel
from rainspread.nowcast.blending.guidance import Guidance
from rainspread.nowcast.blending.placed import PlacedModel


def spoiled(scans, ends, *, shift_km=(0, 0), late="0h", smoothing_km=0.0, stride=4):
    """Hourly mm, `(time, y, x)` on every `stride`th cell: the scans displaced north and east, smoothed and late."""
    times, cell_km = times_of(scans), grid_of(scans).dx / 1000
    hours = []
    for end in ends - pd.Timedelta(late):
        end = min(max(end, times[0] + HOUR), times[-1])
        hour = np.nan_to_num(scans.values[(times > end - HOUR) & (times <= end)]).mean(0)
        hour = ndimage.shift(hour, np.divide(shift_km, cell_km), order=0, mode="reflect")
        hour = ndimage.gaussian_filter(hour, max(smoothing_km / cell_km, stride / 3))
        hours.append(hour[stride // 2 :: stride, stride // 2 :: stride])
    return np.array(hours)


def run_of(issued, *members):
    """Each member is hourly mm from the issue time, `(time, y, x)`."""
    made = []
    for depths in members:
        ends = pd.date_range(issued + HOUR, periods=len(depths), freq="h", unit="ns")
        made.append(ModelMember(ends - HOUR, ends, partial(np.take, depths.reshape(len(depths), -1), axis=1)))
    return ModelRun(issued, tuple(made))


def model_over(scans, *runs, stride=4, delay=0 * HOUR):
    grid = grid_of(scans)
    x, y = np.meshgrid(grid.x[stride // 2 :: stride], grid.y[stride // 2 :: stride])
    return WeatherModel(runs, *grid.unproject(x.ravel(), y.ravel()), delay, 24 * HOUR)


def guidance_at(origin, scans, model):
    radar = RadarRecord(
        grid_of(scans), times_of(scans), step_of(scans), is_instant(scans), scans.values.__getitem__
    )
    return Guidance.at(origin, PlacedModel.over(radar.grid, model), radar)
