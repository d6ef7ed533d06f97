"""DWD's binary formats, through wradlib: RADOLAN and RADKLIM composites, and single-radar DX scans."""

import io
import warnings
from functools import partial

import numpy as np
import pandas as pd

from rainspread.numerics.cappi import Sweep
from rainspread.read.faults import OtherQuantity, reading
from rainspread.read.files.source import Source
from rainspread.read.radar.polar import volume_file
from rainspread.read.radar.products import RADOLAN_INTERVAL_UNITS
from rainspread.read.radar.projections import RADOLAN, RADOLAN_WGS84, crs_from, projected
from rainspread.read.radar.scan_file import ScanFile, WholeScans, centres
from rainspread.read.study.spec import RadarSpec

_REFLECTIVITY = ("RX", "WX", "EX", "WN", "FX", "FZ")
_NOT_RAIN = ("PG", "PC", "PZ", "RE", "HG", "RD", "WW", "%M", "%J", "%Y")
STAMPED_AT_START = ("RY", "RZ", "YW", "EY", "EZ")
_ANCHOR = (9.0, 51.0)
_GRIDS = {
    (900, 900): (450, 450, 1),
    (1100, 900): (370, 550, 1),
    (1200, 1100): (470, 600, 1),
    (1500, 1400): (600, 800, 1),
    (4800, 4400): (470, 600, 0.25),
}
"""By rows and columns: the km from the lower left corner east and north to the anchor, and a cell's size."""
_DX_REACH_M = 128_000


def open_radolan(source: Source, spec: RadarSpec) -> ScanFile:
    from wradlib.io import radolan

    with reading(source, "RADOLAN"):
        header = radolan.parse_dwd_composite_header(radolan.read_radolan_header(io.BytesIO(source.head())))
        product, shape = header["producttype"], (header.get("nrow", 0), header.get("ncol", 0))
        if product in _NOT_RAIN or shape not in _GRIDS:
            cause = f"its product, {product}, is not rain or reflectivity on a composite grid"
            raise OtherQuantity(source, cause, "Use a product such as RW, RY, YW, SF, RV or RX")
        crs = crs_from(RADOLAN_WGS84 if header.get("formatversion", 3) >= 5 else RADOLAN)
        east, north, cell = (1000 * km for km in _GRIDS[shape])
        anchor = projected(crs, *_ANCHOR)
        lead, instant = pd.Timedelta(minutes=header.get("predictiontime", 0)), product in _REFLECTIVITY
        interval_unit = 1 if header.get("intervalunit") else RADOLAN_INTERVAL_UNITS.get(product, 1)
        return ScanFile(
            source,
            pd.DatetimeIndex([header["datetime"].replace(tzinfo=None) + lead]),
            x=centres(float(anchor[0]) - east, cell, shape[1]),
            y=centres(float(anchor[1]) - north, cell, shape[0]),
            read=WholeScans([partial(_decode, source, instant)]),
            axis_units="m",
            crs=crs,
            units="dBZ" if instant else "mm",
            stamp="instant" if instant else "start" if product in STAMPED_AT_START else "end",
            step=pd.Timedelta(seconds=header["intervalseconds"] * interval_unit) or None,
            product=product,
            forecast=bool(lead),
        )


def _decode(source: Source, reflectivity: bool) -> np.ndarray:
    from wradlib.io import radolan

    with reading(source, "RADOLAN"), warnings.catch_warnings(action="ignore"):
        values, header = radolan.read_radolan_composite(io.BytesIO(source.read()), missing=np.nan)
        values.flat[header["cluttermask"]] = np.nan
        return values / 2 - 32.5 if reflectivity else values


def open_dx(source: Source, spec: RadarSpec) -> ScanFile:
    from wradlib.io import radolan

    with reading(source, "DWD DX"):
        header = radolan.parse_dx_header(source.head().split(b"\x03")[0].decode("latin-1"))
        known = radolan.dwdlocs.get(radolan.dwdradarmapping.get(int(header["radarid"])))
        site, time = (known["lon"], known["lat"]) if known else None, header["datetime"].replace(tzinfo=None)
        return volume_file(source, spec, pd.Timestamp(time), site, _DX_REACH_M, partial(_dx_sweeps, source))


def _dx_sweeps(source: Source) -> list[Sweep]:
    from wradlib.io import radolan

    content = source.read()
    if not content.partition(b"\x03")[2].strip(b"\x03"):  # wradlib would wait for the header's end for ever
        raise ValueError("it is cut off")
    dbz, said = radolan.read_dx(io.BytesIO(content))
    if len(content) < said["bytes"] - 1:
        raise ValueError("it is cut off")
    dbz = np.where(said["clutter"], np.nan, dbz)
    return [Sweep(float(np.median(said["elev"])), said["azim"] + 0.5, centres(0, 1000, dbz.shape[1]), dbz)]
