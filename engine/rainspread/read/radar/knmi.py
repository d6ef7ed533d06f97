"""KNMI's HDF5 images."""

import re
from functools import partial
from typing import Any

import h5py
import numpy as np
import pandas as pd

from rainspread.model.notes import Note, Notes
from rainspread.read import limits
from rainspread.read.files import hdf5
from rainspread.read.files.source import Source
from rainspread.read.radar.projections import crs_from
from rainspread.read.radar.scan_file import Packing, ScanFile, Window, centres, dry_value
from rainspread.read.study.spec import RadarSpec

_FORMULA = re.compile(r"GEO=(?P<gain>[-+\d.eE]+)\*PV\+?(?P<offset>[-+\d.eE]*)")


def open_knmi(source: Source, spec: RadarSpec) -> ScanFile:
    with hdf5.opened(source) as file:
        said = hdf5.attributes(
            file, "overview", "geographic", "geographic/map_projection", "image1", "image1/calibration"
        )
        rows, columns = file["image1/image_data"].shape
        limits.require_scan_size(rows, columns, source=source)
        named = re.search(r"\[(.+)\]", said["image_geo_parameter"])
        units = named[1] if named else None
        if not (formula := _FORMULA.fullmatch(said["calibration_formulas"].replace(" ", ""))):
            raise ValueError(f"unknown calibration '{said['calibration_formulas']}'")
        codes = {float(said[key]) for key in ("calibration_missing_data", "calibration_out_of_image")}
        # Reflectivity images call 0 missing, and use it for no echo.
        no_echo = (0.0,) if dry_value(units) else ()
        packing = Packing(
            float(formula["gain"]), float(formula["offset"] or 0), tuple(codes), no_echo, dry_value(units)
        )
        start, end, notes = _covered(file, said)
        summed = end > start and not dry_value(units)
        width, height = float(said["geo_pixel_size_x"]), float(said["geo_pixel_size_y"])
        return ScanFile(
            source,
            pd.DatetimeIndex([end]),
            x=centres(said["geo_column_offset"] * width, width, columns),
            y=centres(said["geo_row_offset"] * height, height, rows),
            read=partial(_read, source, packing),
            axis_units=said.get("geo_dim_pixel", "km").split(",")[0].replace("DEG", "degrees"),
            crs=crs_from(said["projection_proj4_params"]),
            units=units,
            stamp="end" if summed else "instant",
            step=end - start if summed else None,
            notes=notes,
        )


def _covered(file: h5py.File, said: dict[str, Any]) -> tuple[pd.Timestamp, pd.Timestamp, Notes]:
    """A nowcast's period is that of all its images. Only the first of them was measured."""
    second = hdf5.attributes(file, "image2").get("image_datetime_valid")
    if second and "image_datetime_valid" in said:
        end, following = _time(said["image_datetime_valid"]), _time(second)
        if following > end:
            note = Note(
                "dropped", "Of each KNMI nowcast only the first image is used; the others are forecasts."
            )
            return end - (following - end), end, (note,)
    return _time(said["product_datetime_start"]), _time(said["product_datetime_end"]), ()


def _time(text: str) -> pd.Timestamp:
    return pd.Timestamp(text.replace(";", " "))


def _read(source: Source, packing: Packing, _: np.ndarray, window: Window) -> np.ndarray:
    with hdf5.opened(source) as file:
        return packing.unpack(file["image1/image_data"][window])[None]
