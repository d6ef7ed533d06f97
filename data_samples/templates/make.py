"""Writes the template data files beside it: two simulated hours of a shower over five gauges."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

HERE = Path(__file__).parent
CRS = pyproj.CRS.from_epsg(3006)
WEST, SOUTH = 400_500.0, 6_400_500.0
GAUGES_KM = {"Bridge": (3, 4), "Church": (7, 9), "Farm": (12, 3), "School": (11, 8), "007": (5, 6)}
RADAR_BIAS = 0.8


def rate(east_km, north_km, hours):
    return 0.4 + 14 * np.exp(-((east_km - 8 * hours) ** 2) / 18 - (north_km - 4 - 2 * hours) ** 2 / 12)


def lonlat(east_km, north_km):
    place = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(
        WEST + 1000 * east_km, SOUTH + 1000 * north_km
    )
    return [round(degrees, 5) for degrees in place]


def main():
    times = pd.date_range("2024-06-01 12:00", periods=25, freq="5min", name="time")
    hours, east, north = np.arange(25) / 12, np.arange(16), np.arange(12)
    radar = RADAR_BIAS * rate(east, north[:, None], hours[:, None, None])
    xr.Dataset(
        {
            "rain_rate": (
                ("time", "y", "x"),
                radar.round(2).astype("f4"),
                {"units": "mm/h", "grid_mapping": "crs"},
            ),
            "crs": ((), 0, CRS.to_cf()),
        },
        {
            "time": times,
            "y": ("y", SOUTH + 1000 * north, {"units": "m"}),
            "x": ("x", WEST + 1000 * east, {"units": "m"}),
        },
        {"source": "simulated"},
    ).to_netcdf(HERE / "radar.nc", encoding={"rain_rate": {"zlib": True}})

    depths = {name: (rate(*place, hours[1:] - 1 / 24) / 12).round(1) for name, place in GAUGES_KM.items()}
    wide = pd.DataFrame(depths, times[1:])
    stations = pd.DataFrame(
        [[name, *lonlat(*place)] for name, place in GAUGES_KM.items()], columns=["station", "lon", "lat"]
    )
    as_text = {"date_format": "%Y-%m-%d %H:%M", "lineterminator": "\n"}
    wide.to_csv(HERE / "gauges_wide.csv", **as_text)
    long = wide.reset_index().melt("time", var_name="station", value_name="rain")
    long[["station", "time", "rain"]].to_csv(HERE / "gauges_long.csv", index=False, **as_text)
    stations.to_csv(HERE / "stations.csv", index=False, **as_text)
    xr.Dataset(
        {"rainfall_amount": (("time", "id"), wide.to_numpy(), {"units": "mm"})},
        {
            "time": times[1:],
            "id": list(GAUGES_KM),
            "lon": ("id", stations["lon"].to_numpy()),
            "lat": ("id", stations["lat"].to_numpy()),
        },
        {"source": "simulated"},
    ).to_netcdf(HERE / "gauges.nc")

    ring = [lonlat(*corner) for corner in [(2, 3), (8, 1.5), (13, 4), (12, 9), (5, 9.5), (2, 3)]]
    feature = {
        "type": "Feature",
        "properties": {"name": "Upper river"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (HERE / "outline.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n"
    )
    flow = (0.66 + 0.25 * hours[3::3] ** 2).round(2)
    pd.DataFrame({"flow_m3s": flow, "pet_mm": 0.05}, times[3::3]).to_csv(HERE / "series.csv", **as_text)


if __name__ == "__main__":
    main()
