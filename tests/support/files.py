"""Data files written for one test, and what the readers make of them."""

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from rainspread.read.files.source import sources_in
from rainspread.read.gauges.network import gauge_records
from rainspread.read.gauges.readings import in_millimetres
from rainspread.read.radar.scans import read_radar
from rainspread.read.study.spec import GaugeSpec, RadarSpec


def saved(folder, content, name="gauges.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def gauge_series(*paths, **keys):
    """mm by station, indexed by the end of each step, and the notes as one text."""
    spec = GaugeSpec(files="-", **keys)
    records, notes = gauge_records([s for path in paths for s in sources_in(path)], [], spec, paths[0])
    gauges, more = in_millimetres(records, spec)
    series = {
        g.record.station: pd.Series(
            g.depths.mm, pd.date_range(g.depths.first_end, periods=g.depths.mm.size, freq=g.depths.step)
        )
        for g in gauges
    }
    return series, " ".join(map(str, notes + more))


def radar_in(*paths, **keys):
    return read_radar(paths, RadarSpec(files="-", **keys))


def rate_at(radar, lon, lat, scan=0):
    x, y = radar.grid.project(lon, lat)
    assert np.all(radar.grid.contains(x, y))
    return radar.read(slice(scan, scan + 1))[0][radar.grid.cell_of(x, y)]


def cf_grid(rates, *, crs="EPSG:3006", x0=400_500.0, y0=6_400_500.0, cell=1000.0, start="2024-06-01 12:00"):
    """`(time, y, x)` in mm/h every five minutes, as a CF dataset."""
    count, rows, columns = np.shape(rates)
    crs = pyproj.CRS(crs)
    units = ("degrees_north", "degrees_east") if crs.is_geographic else ("m", "m")
    return xr.Dataset(
        {
            "rain": (("time", "y", "x"), np.asarray(rates, "f4"), {"units": "mm/h", "grid_mapping": "crs"}),
            "crs": ((), 0, crs.to_cf()),
        },
        {
            "time": pd.date_range(start, periods=count, freq="5min"),
            "y": ("y", y0 + cell * np.arange(rows), {"units": units[0]}),
            "x": ("x", x0 + cell * np.arange(columns), {"units": units[1]}),
        },
    )
