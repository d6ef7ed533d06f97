"""ODIM HDF5: composites and other images, and polar volumes."""

import re
from functools import partial
from typing import Any

import h5py
import numpy as np
import pandas as pd

from rainspread.model.errors import suggest
from rainspread.model.notes import Note, Notes
from rainspread.numerics.cappi import Sweep
from rainspread.read import limits
from rainspread.read.faults import OtherQuantity
from rainspread.read.files import hdf5
from rainspread.read.files.source import Source
from rainspread.read.radar.polar import volume_file
from rainspread.read.radar.projections import crs_from, projected
from rainspread.read.radar.scan_file import Packing, ScanFile, Window, centres, dry_value
from rainspread.read.study.spec import RadarSpec

_REFLECTIVITIES = ("DBZH", "DBZ", "DBZH_CLEAN", "DBZV", "TH", "TV")
_UPRIGHT = {
    "XSEC": "a cross-section",
    "VP": "a vertical profile",
    "ELEV": "a scan in elevation",
    "RAY": "one ray",
}
_UNITS = {"RATE": "mm/h", "ACRR": "mm"} | dict.fromkeys(_REFLECTIVITIES, "dBZ")


def open_composite(source: Source, spec: RadarSpec) -> ScanFile:
    with hdf5.opened(source) as file:
        if (kind := hdf5.attributes(file, "what").get("object")) in _UPRIGHT:
            raise OtherQuantity(source, f"it is {_UPRIGHT[kind]}, and no map", "Use a composite or a volume")
        quantity, (group, *others) = _chosen(file, tuple(_UNITS), spec, source)
        what, where = (_inherited(file, group, kind) for kind in ("what", "where"))
        rows, columns = file[group]["data"].shape
        limits.require_scan_size(rows, columns, source=source)
        crs = crs_from(where["projdef"])
        west, north, width, height = _upper_left(where, rows, columns)
        summed = quantity == "ACRR"
        time, step, notes = _covered(what) if summed else (_time(what, ""), None, ())
        if others:
            notes += (
                Note("read", f"Of the {len(others) + 1} images of {quantity} in a file, the first is used."),
            )
        return ScanFile(
            source,
            pd.DatetimeIndex([time]),
            x=centres(west, width, columns),
            y=centres(north, -height, rows),
            read=partial(_read_image, source, group, _packing(what)),
            axis_units="degrees" if crs.is_geographic else "m",
            crs=crs,
            units=_UNITS.get(quantity),
            stamp="end" if summed else "instant",
            step=step or None,
            product=quantity,
            forecast=_is_simulated(file, group),
            notes=notes,
        )


def _covered(what: dict[str, Any]) -> tuple[pd.Timestamp, pd.Timedelta | None, Notes]:
    """A total's end and its length."""
    has_start, has_end = ({f"{edge}date", f"{edge}time"} <= what.keys() for edge in ("start", "end"))
    end = _time(what, "end" if has_end else "")
    notes = (
        ()
        if has_end
        else (Note("default", "The radar's totals name no end, so their nominal time is taken."),)
    )
    length = (end - _time(what, "start")).round("min") if has_start else None
    return end, length if length and length > pd.Timedelta(0) else None, notes


def _is_simulated(file: h5py.File, group: str) -> bool:
    """That is how ODIM marks a forecast."""
    return str(_inherited(file, group, "how").get("simulated")).lower() in ("true", "1")


def open_volume(source: Source, spec: RadarSpec) -> ScanFile:
    with hdf5.opened(source) as file:
        _, groups = _chosen(file, _REFLECTIVITIES, spec, source)
        site, time = hdf5.attributes(file, "where"), _time(hdf5.attributes(file, "what"), "")
        reach = max(_ranges(file, group, source)[-1] for group in groups)
        sweeps = partial(_read_sweeps, source, tuple(groups))
        elevations = [float(_inherited(file, group, "where")["elangle"]) for group in groups]
        return volume_file(source, spec, time, (site["lon"], site["lat"]), reach, sweeps, elevations)


def _chosen(
    file: h5py.File, liked: tuple[str, ...], spec: RadarSpec, source: Source
) -> tuple[str, list[str]]:
    """A quantity, and the groups that hold it."""
    found: dict[str, list[str]] = {}
    for dataset in _numbered(file, "dataset"):
        for data in _numbered(file[dataset], "data"):
            group = f"{dataset}/{data}"
            found.setdefault(str(_inherited(file, group, "what").get("quantity")), []).append(group)
    if quantity := next((name for name in (spec.variable, *liked) if name in found), None):
        if spec.variable in (None, quantity):
            return quantity, found[quantity]
        raise OtherQuantity(
            source, f"it has no quantity '{spec.variable}'", suggest(spec.variable or "", found)
        )
    cause = f"it holds no rain or reflectivity, only {', '.join(found) or 'empty groups'}"
    raise OtherQuantity(source, cause, "Use another product, or name a quantity with variable under [radar]")


def _numbered(group: h5py.Group, word: str) -> list[str]:
    return sorted(
        (name for name in group if re.fullmatch(rf"{word}\d+", name)), key=lambda n: int(n[len(word) :])
    )


def _inherited(file: h5py.File, group: str, kind: str) -> dict[str, Any]:
    return hdf5.attributes(file, kind, f"{group.split('/')[0]}/{kind}", f"{group}/{kind}")


def _upper_left(where: dict[str, Any], rows: int, columns: int) -> tuple[float, float, float, float]:
    """The image's outer corner, and a cell's width and height."""
    crs = crs_from(where["projdef"])
    if crs.is_geographic:
        width, height = where["UR_lon"] - where["LL_lon"], where["UR_lat"] - where["LL_lat"]
        return where["LL_lon"], where["UR_lat"], width % 360 / columns, height / rows
    width, height = float(where["xscale"]), float(where["yscale"])
    if "UL_lon" in where:
        west, north = projected(crs, where["UL_lon"], where["UL_lat"])
        return float(west), float(north), width, height
    west, south = projected(crs, where["LL_lon"], where["LL_lat"])
    return float(west), float(south) + rows * height, width, height


def _time(what: dict[str, Any], prefix: str) -> pd.Timestamp:
    return pd.to_datetime(f"{what[f'{prefix}date']}{what[f'{prefix}time']:0<6}", format="%Y%m%d%H%M%S")


def _packing(what: dict[str, Any]) -> Packing:
    unknown, no_echo = (tuple(float(what[k]) for k in [key] if k in what) for key in ("nodata", "undetect"))
    dry = dry_value(_UNITS.get(what["quantity"]))
    return Packing(float(what.get("gain", 1)), float(what.get("offset", 0)), unknown, no_echo, dry)


def _read_image(source: Source, group: str, packing: Packing, _: np.ndarray, window: Window) -> np.ndarray:
    with hdf5.opened(source) as file:
        return packing.unpack(file[group]["data"][window])[None]


def _ranges(file: h5py.File, group: str, source: Source) -> np.ndarray:
    where, (rays, bins) = _inherited(file, group, "where"), file[group]["data"].shape
    limits.require_scan_size(rays, bins, source=source)
    start = float(where.get("rstart", 0))
    # The standard changed this from km to m in version 2.4; no radar starts 20 km out.
    return centres(start if start > 20 else start * 1000, float(where["rscale"]), bins)


def _read_sweeps(source: Source, groups: tuple[str, ...]) -> list[Sweep]:
    sweeps = []
    with hdf5.opened(source) as file:
        for group in groups:
            how, stored = _inherited(file, group, "how"), file[group]["data"][...]
            azimuths = centres(float(how.get("astart", 0)), 360 / len(stored), len(stored))
            if np.size(how.get("startazA", ())) == np.size(how.get("stopazA", ())) == len(stored):
                azimuths = how["startazA"] + ((how["stopazA"] - how["startazA"] + 180) % 360 - 180) / 2
            dbz = _packing(_inherited(file, group, "what")).unpack(stored)
            elevation = float(_inherited(file, group, "where")["elangle"])
            sweeps.append(Sweep(elevation, azimuths, _ranges(file, group, source), dbz))
    return sweeps
