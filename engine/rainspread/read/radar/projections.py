"""Projections that agencies' files name badly, or not at all."""

from functools import lru_cache

import numpy as np
import pyproj

from rainspread.read.files.paths import require_plain_crs

RADOLAN = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=m"
RADOLAN_WGS84 = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +ellps=WGS84 +units=m"
KNMI = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=0 +a=6378137 +b=6356752 +units=m"
HRAP = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371200 +units=m"
LONLAT = "EPSG:4326"
_BY_NAME = {"radolan": RADOLAN, "knmi": KNMI, "hrap": HRAP, "wgs84": LONLAT, "lonlat": LONLAT}
_NATIONAL_GRIDS = (3035, 27700, 2056, 21781, 28992, 2154, 3006, 3067, 3812, 31370, 3857)


@lru_cache(maxsize=64)
def crs_from(text: str) -> pyproj.CRS:
    """Some agencies give the earth's size in km, to get axes in km. The result is then in metres."""
    require_plain_crs(text)
    text = _BY_NAME.get(text.strip().lower(), text.strip())
    if "+proj" in text:
        terms = [term.partition("=") for term in text.split()]
        if any(key in ("+a", "+R") and float(value) < 10_000 for key, _, value in terms):
            lengths = ("+a", "+b", "+R", "+x_0", "+y_0")
            text = " ".join(
                f"{key}={float(value) * 1000}" if key in lengths else key + equals + value
                for key, equals, value in terms
                if key != "+units"
            )
    return pyproj.CRS.from_user_input(text)


def round_site(lon: float, lat: float) -> pyproj.CRS:
    return crs_from(f"+proj=aeqd +lon_0={lon:.5f} +lat_0={lat:.5f} +datum=WGS84")


def projected(crs: pyproj.CRS, lon: object, lat: object) -> tuple[np.ndarray, np.ndarray]:
    """In metres, on the projection's own earth."""
    x, y = _from_own_degrees(crs.srs).transform(lon, lat)
    metres = 1 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    return np.asarray(x) * metres, np.asarray(y) * metres


def fitting_projection(
    x: np.ndarray, y: np.ndarray, lon: np.ndarray, lat: np.ndarray, cell: float
) -> str | None:
    """The well-known projection, in m or km, that takes these points' longitude and latitude to x and y."""
    zone = int((lon.mean() + 180) % 360 // 6) + 1
    utm = [(32600 if lat.mean() > 0 else 32700) + (zone + shift - 1) % 60 + 1 for shift in (0, -1, 1)]
    for text in (RADOLAN, RADOLAN_WGS84, KNMI, HRAP, *(f"EPSG:{code}" for code in (*utm, *_NATIONAL_GRIDS))):
        east, north = pyproj.Transformer.from_crs(LONLAT, crs_from(text), always_xy=True).transform(lon, lat)
        if any(np.hypot(east / metres - x, north / metres - y).max() < 0.2 * cell for metres in (1, 1000)):
            return text
    return None


@lru_cache(maxsize=32)
def _from_own_degrees(definition: str) -> pyproj.Transformer:
    crs = pyproj.CRS(definition)
    return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
