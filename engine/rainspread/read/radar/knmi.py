"""KNMI's HDF5 images."""

import re
from functools import partial

import numpy as np
import pandas as pd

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
        start, end = (pd.Timestamp(said[f"product_datetime_{k}"].replace(";", " ")) for k in ("start", "end"))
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
        )


def _read(source: Source, packing: Packing, _: np.ndarray, window: Window) -> np.ndarray:
    with hdf5.opened(source) as file:
        return packing.unpack(file["image1/image_data"][window])[None]
