"""Gridded products whose files leave out what their publishers' documents say, as data."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from rainspread.read.radar.scan_file import ScanFile

_MRMS_HOURS = (1, 3, 6, 12, 24, 48, 72)
_MRMS_REFLECTIVITY = {3: (57, 58), 8: (8,), 9: (0, 1), 10: (0, 1, 2, 3, 4), 11: (0, 1, 2, 4)}
MRMS: dict[tuple[int, int], tuple[str, str | None]] = (
    {(6, 1): ("mm/h", None), (6, 45): ("mm", "15min")}
    | {
        (6, first + n): ("mm", f"{hours}h")
        for first in (2, 9, 16, 23, 30, 37)
        for n, hours in enumerate(_MRMS_HOURS)
    }
    | {
        (category, number): ("dBZ", None)
        for category, numbers in _MRMS_REFLECTIVITY.items()
        for number in numbers
    }
)
"""By category and number: the unit, and the time that a total covers."""
MRMS_NOT_RAIN = (2, 3, 7)
"""The categories of lightning, of hail and rotation, and of model fields."""
RADOLAN_INTERVAL_UNITS = dict.fromkeys(("W1", "W2", "W3", "W4"), 10)
"""Minutes in one unit of the header's INT, where that is not 1."""


@dataclass(frozen=True)
class NamedProduct:
    """A raster that is known by its file's name. The pattern's groups give its `product`, and its `length`."""

    pattern: str
    units: str | None
    missing: tuple[float, ...] = ()


_IMERG_MISSING = (29999,)
_NAMED = (
    NamedProduct(r".*3IMERG.*\.V\w+\.(?P<length>30min|3hr|[137]day)\.tif", "0.1 mm", _IMERG_MISSING),
    NamedProduct(r"3B-(HHR|DAY).*3IMERG.*\.(?P<product>total\.accum)\.tif", "0.1 mm", _IMERG_MISSING),
    NamedProduct(r"3B-(HHR|DAY).*3IMERG.*\.(?P<product>total\.rate)\.tif", "0.1 mm/h", _IMERG_MISSING),
    NamedProduct(
        r".*3IMERG.*\.V\w+(\.(?P<length>30min|3hr|[137]day))?(\.(?P<product>[a-z.]+))?\.tif",
        None,
        _IMERG_MISSING,
    ),
)
_SPAN_IN_NAME = re.compile(r"(\d{8})-S(\d{6})-E(\d{6})")


def named_product(name: str) -> tuple[NamedProduct, dict[str, str | None]] | None:
    matches = ((product, re.fullmatch(product.pattern, name, re.IGNORECASE)) for product in _NAMED)
    return next(((product, match.groupdict()) for product, match in matches if match), None)


def span_in(name: str) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """As NASA names a granule: 20240601-S120000-E122959."""
    if not (found := _SPAN_IN_NAME.search(name)):
        return None
    start, end = (
        pd.to_datetime(found[1] + clock, format="%Y%m%d%H%M%S", errors="coerce")
        for clock in found.group(2, 3)
    )
    return (start, end.ceil("min")) if start < end else None


def as_named(file: ScanFile) -> ScanFile:
    """With what a raster's name says of it. A longer total is named after its last granule."""
    product, said = named_product(file.source.name) or (None, {})
    if span := span_in(file.source.name):
        length = pd.Timedelta(str(said["length"]).lower()) if said.get("length") else span[1] - span[0]
        file = replace(file, stamps=pd.DatetimeIndex([span[1]]), stamp="end", step=length)
    if product:
        kind = ".".join(filter(None, (said.get("length"), said.get("product")))) or "IMERG"
        file = replace(file, units=file.units or product.units, product=kind)
    return file
