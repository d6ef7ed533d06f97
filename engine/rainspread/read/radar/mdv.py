"""NCAR's Meteorological Data Volume, in its 32-bit form: grids and polar scans."""

import bz2
import struct
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError, suggest
from rainspread.model.notes import Note, Notes
from rainspread.numerics.cappi import Sweep
from rainspread.read import limits
from rainspread.read.faults import reading
from rainspread.read.files.source import Source
from rainspread.read.radar.polar import volume_file
from rainspread.read.radar.projections import LONLAT, crs_from, round_site
from rainspread.read.radar.scan_file import NO_ECHO_DBZ, Packing, ScanFile, WholeScans, dry_value
from rainspread.read.study.spec import RadarSpec
from rainspread.read.units import is_rain_unit

_MASTER = struct.Struct(">28i 56x 24x 3f")
_FIELD = struct.Struct(">17i 40x 9i 16x 2f 8f 12f 16x 20x 64s 16s 16s 32x 4x")
_LEVELS = struct.Struct(">512x 122f")
_LEVEL_HEADER_BYTES = 1024
_TYPES = {1: ">u1", 2: ">u2", 5: ">f4"}
_LONLAT, _LAMBERT, _FLAT, _POLAR = 0, 3, 8, 9
_RUN_LENGTH, _GZIP, _ZLIB, _BZIP = 0xFE0103FD, 0xF7F7F7F7, 0xF5F5F5F5, 0xF3F3F3F3
_STORED = (0x2F2F2F2F, 0xF8F8F8F8, 0xF6F6F6F6, 0xF4F4F4F4)
_BY_RUNS, _GZIP_WHOLE_VOLUME = 1, 6


@dataclass(frozen=True)
class _Field:
    name: str
    units: str
    shape: tuple[int, int, int]
    projection: int
    origin: tuple[float, float]
    parallels: tuple[float, float]
    x: tuple[float, float]
    y: tuple[float, float]
    """The first cell's centre, and the spacing."""
    levels: tuple[float, ...]
    encoding: int
    compression: int
    offset: int
    size: int
    packing: Packing


def open_mdv(source: Source, spec: RadarSpec) -> ScanFile:
    with reading(source, "MDV"):
        content = source.read()
        master = _MASTER.unpack_from(content)
        fields = [_field(content, master, number) for number in range(master[19])]
        field = _chosen(fields, spec, source)
        levels, rows, columns = field.shape
        limits.require_scan_size(levels * rows, columns, source=source)
        limits.require_scan_size(rows, levels * columns, source=source)
        time = pd.Timestamp(master[7], unit="s")
        x, y = (first + size * np.arange(n) for (first, size), n in ((field.x, columns), (field.y, rows)))
        if field.projection == _POLAR:
            sweeps = partial(_sweeps, source, field, y, 1000 * x)
            return volume_file(source, spec, time, master[28:30], 1000 * x[-1], sweeps)
        level = int(np.abs(np.array(field.levels) - spec.cappi.height_km).argmin())
        notes: Notes = (
            (Note("read", f"Read the MDV level at {field.levels[level]:g} km."),) if levels > 1 else ()
        )
        if field.compression == _BY_RUNS and len(content) < field.offset + field.size:
            notes += (Note("gap", f"{source.name} is cut off; the cells past its end are unknown."),)
        lon, lat = field.origin
        crs = None
        if field.projection == _LONLAT:
            crs = crs_from(LONLAT)
        elif field.projection == _FLAT:
            crs = round_site(lon, lat)
        elif field.projection == _LAMBERT:
            first, second = field.parallels
            crs = crs_from(f"+proj=lcc +lon_0={lon} +lat_0={lat} +lat_1={first} +lat_2={second} +R=6378137")
        return ScanFile(
            source,
            pd.DatetimeIndex([time]),
            x,
            y,
            WholeScans([partial(_plane, source, field, level)]),
            axis_units="degrees" if field.projection == _LONLAT else "km",
            crs=crs,
            units=field.units or None,
            notes=notes,
        )


def _field(content: bytes, master: tuple[int, ...], number: int) -> _Field:
    *numbers, _, name, units = _FIELD.unpack_from(content, master[24] + number * _FIELD.size)
    name, units = (text.split(b"\0")[0].decode("latin-1") for text in (name, units))
    columns, rows, levels, projection, encoding = numbers[9:14]
    lat, lon, first_parallel, second_parallel = numbers[26:30]
    _, dx, dy, _, x0, y0, _, gain, offset, bad, missing, _ = numbers[36:48]
    heights = _LEVELS.unpack_from(content, master[25] + number * _LEVEL_HEADER_BYTES)
    if not 0 < levels <= len(heights):
        raise ValueError(f"a field has {levels} levels")
    gain, offset = (1.0, 0.0) if _TYPES.get(encoding) == ">f4" else (gain, offset)
    # MDV has one code for no echo and no coverage. In reflectivity it mostly means no echo.
    codes = (bad, missing)
    packing = Packing(gain, offset, codes, codes if dry_value(units) else (), NO_ECHO_DBZ)
    return _Field(
        name,
        units,
        (levels, rows, columns),
        projection,
        (lon, lat),
        (first_parallel, second_parallel),
        (x0, dx),
        (y0, dy),
        heights[:levels],
        encoding,
        numbers[17],
        numbers[15],
        numbers[16],
        packing,
    )


def _chosen(fields: list[_Field], spec: RadarSpec, source: Source) -> _Field:
    names = [field.name for field in fields]
    if spec.variable:
        if spec.variable not in names:
            raise InputError(source, f"it has no field '{spec.variable}'", suggest(spec.variable, names))
        return fields[names.index(spec.variable)]
    for field in fields:
        if field.units.lower() == "dbz" or (
            field.projection != _POLAR and is_rain_unit(field.units) and "m/s" not in field.units
        ):
            return field
    cause = f"it holds no rain or reflectivity, only {', '.join(names) or 'headers'}"
    raise InputError(source, cause, "Name a field with variable under [radar]")


def _sweeps(source: Source, field: _Field, azimuths: np.ndarray, ranges: np.ndarray) -> list[Sweep]:
    return [Sweep(angle, azimuths, ranges, _plane(source, field, k)) for k, angle in enumerate(field.levels)]


def _plane(source: Source, field: _Field, level: int) -> np.ndarray:
    with reading(source, "MDV"):
        content, kind = memoryview(source.read())[field.offset :], np.dtype(_TYPES[field.encoding])
        levels, rows, columns = field.shape
        size = rows * columns * kind.itemsize
        if field.compression == _GZIP_WHOLE_VOLUME:
            content = memoryview(_inflate(content, size * levels))
        if field.compression in (0, _GZIP_WHOLE_VOLUME):
            plane = bytes(content[level * size : (level + 1) * size])
        else:
            (start,) = struct.unpack_from(">I", content, 4 * level)
            plane = _inflate(content[8 * levels + start :], size)
        # Runs stand alone, so those before a cut are as good as any.
        if len(plane) != size and not (field.compression == _BY_RUNS and len(content) < field.size):
            raise ValueError("it is cut off")
        values = field.packing.unpack(np.frombuffer(plane, kind, len(plane) // kind.itemsize))
        return np.pad(values, (0, rows * columns - values.size), constant_values=np.nan).reshape(
            rows, columns
        )


def _inflate(block: memoryview, size: int) -> bytes:
    """Never more than `size` bytes, whatever the block claims."""
    magic, key, _, _, coded = struct.unpack_from(">5I", block)
    if magic == _RUN_LENGTH:
        return _expand_runs(bytes(block[20 : 20 + coded]), key, size)
    if magic in _STORED:
        return bytes(block[24 : 24 + size])
    if magic == _BZIP:
        return bz2.BZ2Decompressor().decompress(block[24:], size)
    if magic in (_GZIP, _ZLIB):
        return zlib.decompressobj(wbits=47).decompress(block[24:], size)
    raise ValueError(f"unknown compression {magic:#x}")


def _expand_runs(coded: bytes, key: int, size: int) -> bytes:
    """A run is the key, a count and a value; any other byte stands for itself."""
    plain, position = bytearray(), 0
    while len(plain) < size and 0 <= (run := coded.find(key, position)) <= len(coded) - 3:
        plain += coded[position:run] + coded[run + 2 : run + 3] * coded[run + 1]
        position = run + 3
    return bytes(plain + coded[position:])[:size]
