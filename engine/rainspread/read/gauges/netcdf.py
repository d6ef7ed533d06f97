"""Gauges in NetCDF: OpenSense, and CF time series as time by station, as one station, or as ragged arrays."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted, listed
from rainspread.read import limits
from rainspread.read.clock import to_utc
from rainspread.read.files import netcdf
from rainspread.read.files.cf_marks import flags_of, valid_range
from rainspread.read.files.parser import apart
from rainspread.read.files.source import Source
from rainspread.read.record import Place, Record
from rainspread.read.study.spec import GaugeSpec
from rainspread.read.tables.text import tidy

OPENSENSE_RAIN = "rainfall_amount"
"""OpenSense fixes its unit as mm and its stamps as ends, and files often leave that out."""
_NAME_VARIABLES = ("id", "station", "station_id", "station_name", "stationname", "name", "site")


@apart
def netcdf_records(source: Source, spec: GaugeSpec) -> list[Record]:
    with netcdf.opened(source) as dataset:
        rain = netcdf.rain_variable(
            dataset, _candidates(dataset), spec.variable, source=source, table="gauges"
        )
        if rain.size > limits.GAUGE_VALUES:
            raise InputError(source, f"it holds more than {limits.GAUGE_VALUES:,} readings", "Split it")
        time = _time_of(dataset, rain)
        assert time is not None
        values, notes = _trusted(dataset, rain, time, source, spec)
        by_station, readings = _by_station(dataset, rain, time, values)
        labels = _labels(by_station) or (
            [source.stem] if len(readings) == 1 else [*map(str, range(len(readings)))]
        )
        common = replace(_common(dataset, rain, time, source, spec), notes=notes)
        return [
            replace(common, station=label, values=own, place=place).at(rows)
            for label, (own, rows), place in zip(
                labels, readings, _places(by_station, len(readings)), strict=True
            )
        ]


def _candidates(dataset: xr.Dataset) -> list[str]:
    bounds = {data.attrs.get("bounds") for data in dataset.variables.values()}
    return [
        str(name)
        for name, data in dataset.data_vars.items()
        if data.ndim in (1, 2) and data.dtype.kind in "fiu" and _time_of(dataset, data) is not None
        if name not in bounds and " since " not in str(data.attrs.get("units"))
    ]


def _trusted(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.DataArray, source: Source, spec: GaugeSpec
) -> tuple[np.ndarray, Notes]:
    """`(station, time)`, with NaN outside the valid range and where a flag doubts the value."""

    def laid_out(data: xr.DataArray) -> np.ndarray:
        return data.transpose(*rain.dims).transpose(..., *time.dims).values.reshape(-1, time.size)

    values, packing = laid_out(rain).astype(float), rain.encoding
    gain, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    low, high = valid_range(rain.attrs | packing, np.dtype(packing.get("dtype", rain.dtype)))
    stored, slack = (values - offset) / gain, 0.01 * ("scale_factor" in packing)
    reasons = {"outside the valid range": (stored < low - slack) | (stored > high + slack)}
    for flags in flags_of(dataset, rain) if spec.bad_flags != () else ():
        reasons[f"flagged {listed(flags.meanings)}"] = flags.marks(laid_out(dataset[flags.name]))
    notes = []
    for reason, is_bad in reasons.items():
        if count := np.count_nonzero(is_bad & np.isfinite(values)):
            notes.append(Note("gap", f"{source.name}: left out {counted(count, 'value')} {reason}."))
            values[is_bad] = np.nan
    return values, tuple(notes)


def _by_station(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.DataArray, values: np.ndarray
) -> tuple[xr.Dataset, list[tuple[np.ndarray, Any]]]:
    """What is said of each station; and for each, a row of values and the places in it that are its own."""
    along, owners = _stations_along(dataset, rain, time)
    said = dataset.drop_vars([name for name, variable in dataset.variables.items() if variable.dims != along])
    if owners is None:
        return said, [(own, slice(None)) for own in values]
    found = pd.Series(owners).groupby(owners).indices
    return said.isel({along[0]: list(found)}), [(values[0], rows) for rows in found.values()]


def _places(by_station: xr.Dataset, count: int) -> list[Place | None]:
    lon, lat = (netcdf.named(by_station, names) for names in (netcdf.LONGITUDE_NAMES, netcdf.LATITUDE_NAMES))
    if lon is None or lat is None:
        return [None] * count
    return [(east, north) for east, north in np.column_stack([lon, lat]).tolist()]


def _stations_along(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.DataArray
) -> tuple[tuple[Hashable, ...], np.ndarray | None]:
    """The stations' dimension and, where all their readings share one axis, each reading's place along it."""
    along = tuple(dim for dim in rain.dims if dim not in time.dims)
    for variable in () if along else dataset.variables.values():
        if "instance_dimension" in variable.attrs:
            return (variable.attrs["instance_dimension"],), variable.values.astype(int)
        if "sample_dimension" in variable.attrs and variable.values.sum() == time.size:
            return variable.dims, np.repeat(np.arange(variable.size), variable.values.astype(int))
    named = None if along else netcdf.named(dataset, _NAME_VARIABLES, ndim=1)
    if named is not None and named.dims == time.dims:
        _, firsts, owners = np.unique(named.values, return_index=True, return_inverse=True)
        return time.dims, firsts[owners]
    return along, None


def _time_of(dataset: xr.Dataset, data: xr.DataArray) -> xr.DataArray | None:
    time = netcdf.time_axis(dataset, data)
    return time if time is not None and time.ndim == 1 and time.dims[0] in data.dims else None


def _labels(by_station: xr.Dataset) -> list[str]:
    marked = [
        str(name).lower()
        for name, v in by_station.variables.items()
        if v.attrs.get("cf_role") == "timeseries_id"
    ]
    found = netcdf.named(by_station, (*marked, *_NAME_VARIABLES, *map(str, by_station.dims)))
    labels = [] if found is None else np.ravel(found.values).tolist()
    texts = [
        tidy(label.decode(errors="replace") if isinstance(label, bytes) else re.sub(r"\.0$", "", str(label)))
        for label in labels
    ]
    repeats = (
        pd.Series(texts).groupby([text.casefold() for text in texts]).cumcount() if texts else []
    )  # two gauges at one site
    return [f"{text} ({repeat + 1})" if repeat else text for text, repeat in zip(texts, repeats, strict=True)]


def _common(
    dataset: xr.Dataset, rain: xr.DataArray, time: xr.DataArray, source: Source, spec: GaugeSpec
) -> Record:
    """What all stations share. With bounds, the stamps are the ends of the steps."""
    is_opensense = rain.name == OPENSENSE_RAIN
    units = rain.attrs.get("units") or ("mm" if is_opensense else None)
    stamps, stamp, lengths = netcdf.stamps_in(time, source=source), spec.stamp, None
    if edges := netcdf.time_bounds(dataset, time, source=source):
        stamps, lengths = edges[1], (edges[1] - edges[0]).total_seconds().to_numpy()
    if edges or (is_opensense and not stamp):
        stamp = "end"
    zone = "UTC" if netcdf.names_zone(time) else spec.timezone or "UTC"
    stamps = to_utc(stamps, zone, source=source, section="gauges", repeated_hour=spec.repeated_hour)
    return Record(
        source, "", stamps, np.empty(0), units and str(units), stamp=stamp, lengths=lengths, layout="NetCDF time series"
    )  # fmt: skip
