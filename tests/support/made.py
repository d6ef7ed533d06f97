"""Small inputs whose right answers are known."""

from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.gauges import Gauges
from rainspread.model.grid import Grid, grid_of
from rainspread.model.rain import rain_field, step_of, times_of

REPOSITORY = Path(__file__).parents[2]
TEMPLATES = REPOSITORY / "data_samples" / "templates"
START = pd.Timestamp("2024-06-01")


def square_grid(ny=30, nx=None, cell=1000.0):
    return Grid.from_axes(400_000 + cell * np.arange(nx or ny), 6_400_000 + cell * np.arange(ny), "EPSG:3006")


def field(values, step="1h", **options):
    """`(time, y, x)` values on a 1 km grid, the first step ending one step after `START`."""
    values, step = np.asarray(values, np.float32), pd.Timedelta(step)
    times = pd.date_range(START + step, periods=len(values), freq=step)
    return rain_field(values, times=times, grid=square_grid(*values.shape[1:]), step=step, **options)


def gauges_in(radar, rows, columns, depth):
    """Gauges at the centres of these cells."""
    grid = grid_of(radar)
    lon, lat = grid.unproject(grid.x[columns], grid.y[rows])
    names = [f"g{number}" for number in range(len(rows))]
    return Gauges.from_arrays(
        depth, times=times_of(radar), step=step_of(radar), names=names, lon=lon, lat=lat
    )


def showers(steps, size=30, seed=0):
    """Smooth rain that is wet everywhere."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[:size, :size]
    centres = random.uniform(0, size, (steps, 4, 2, 1, 1))
    return 0.5 + (6 * np.exp(-((y - centres[:, :, 0]) ** 2 + (x - centres[:, :, 1]) ** 2) / 40)).sum(1)


def scattered(count, size=30, seed=0):
    """Rows and columns of different cells."""
    return np.divmod(np.random.default_rng(seed).choice(size * size, count, replace=False), size)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    return path
