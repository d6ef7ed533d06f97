"""Writes the simulated outlines and daily series beside it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.signal import lfilter

HERE = Path(__file__).parent
TO_LONLAT = pyproj.Transformer.from_crs(3006, 4326, always_xy=True).transform
CORNER = (400_500, 6_400_500)


def write_outlines(name, shapes_km):
    def placed(km):
        return np.round(np.column_stack(TO_LONLAT(*(1000 * km + CORNER).T)), 5)

    features = [
        {
            "type": "Feature",
            "properties": {"name": key},
            "geometry": shapely.transform(shape, placed).__geo_interface__,
        }
        for key, shape in shapes_km.items()
    ]
    (HERE / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def main():
    river = shapely.LineString([(6, 5), (8, 5.4), (10, 4.8), (12, 5)])
    write_outlines("flood_lines.geojson", {"0.9": river.buffer(0.15, 2), "3": river.buffer(0.5, 2)})
    write_outlines("lake.geojson", {"Lake": shapely.box(12, 3, 14, 7)})

    days = pd.date_range("2022-06-01", "2024-05-31", name="date")
    random = np.random.default_rng(0)
    rain = ((random.random(len(days)) < 0.45) * random.gamma(0.8, 6.5, len(days))).round(1)
    pet = (1.6 + 1.4 * np.cos(2 * np.pi * (days.dayofyear.to_numpy() - 182) / 365)).round(1)
    surplus = rain - pet
    head = 44 + lfilter([0.006], [1, -0.975], surplus - surplus.mean()) + random.normal(0, 0.01, len(days))
    read = np.where(np.arange(len(days)) % 7 == 0, head.round(2), np.nan)
    table = pd.DataFrame({"rain_mm": rain, "pet_mm": pet, "head_m": read}, days)
    table.to_csv(HERE / "daily.csv", lineterminator="\n")


if __name__ == "__main__":
    main()
