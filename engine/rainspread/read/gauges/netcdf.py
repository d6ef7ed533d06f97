"""Gauges in NetCDF: OpenSense, and CF time series as time by station, as one station, or as ragged arrays."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.read import limits
from rainspread.read.clock import to_utc
from rainspread.read.files import netcdf
from rainspread.read.files.parser import apart
from rainspread.read.files.source import Source
from rainspread.read.record import Record
from rainspread.read.study.spec import GaugeSpec
from rainspread.read.tables.text import tidy

OPENSENSE_RAIN = "rainfall_amount"
"""OpenSense fixes its unit as mm and its stamps as ends, and files often leave that out."""
_NAME_VARIABLES = ("id", "station", "station_id", "station_name", "stationname", "name", "site")


@apart
def netcdf_records(source: Source, spec: GaugeSpec) -> list[Record]:
    with netcdf.opened(source) as dataset:
        series = {
            str(name): data
            for name, data in dataset.data_vars.items()
            if data.ndim in (1, 2) and data.dtype.kind in "fiu" and _time_of(dataset, data) is not None
        }
        bounds = {data.attrs.get("bounds") for data in dataset.variables.values()}
        candidates = [
            name
            for name, data in series.items()
            if name not in bounds and " since " not in str(data.attrs.get("units"))
        ]
        rain = netcdf.rain_variable(dataset, candidates, spec.variable, source=source, table="gauges")
        if rain.size > limits.GAUGE_VALUES:
            raise InputError(source, f"it holds more than {limits.GAUGE_VALUES:,} readings", "Split it")
        time = _time_of(dataset, rain)
        assert time is not None
        along, owners = _stations_along(dataset, rain, time)
        by_station = dataset.drop_vars([name for name, v in dataset.variables.items() if v.dims != along])
        values = rain.transpose(..., *time.dims).values.reshape(-1, time.size).astype(float)
        rows: list[Any] = [slice(None)] * len(values)
        if owners is not None:
            found = pd.Series(owners).groupby(owners).indices
            by_station, rows = by_station.isel({along[0]: list(found)}), list(found.values())
            values = np.broadcast_to(values, (len(rows), time.size))
        labels = _labels(by_station) or [
            source.stem if len(values) == 1 else str(n) for n in range(len(values))
        ]
        lon, lat = (
            netcdf.named(by_station, names) for names in (netcdf.LONGITUDE_NAMES, netcdf.LATITUDE_NAMES)
        )
        places = [None] * len(values) if lon is None or lat is None else np.column_stack([lon, lat]).tolist()
        units = rain.attrs.get("units") or ("mm" if rain.name == OPENSENSE_RAIN else None)
        stamps, step = _times(dataset, time, source, spec)
        stamp = "end" if step else spec.stamp or ("end" if rain.name == OPENSENSE_RAIN else None)
        return [
            Record(
                source, label, stamps[at], own[at], units and str(units), place=place and (place[0], place[1]),
                stamp=stamp, step=step, layout="NetCDF time series",
            )
            for label, own, at, place in zip(labels, values, rows, places, strict=True)
        ]  # fmt: skip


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


def _times(
    dataset: xr.Dataset, time: xr.DataArray, source: Source, spec: GaugeSpec
) -> tuple[pd.DatetimeIndex, pd.Timedelta | None]:
    """With bounds, the ends of the steps and their length."""
    stamps, step = netcdf.stamps_in(time, source=source), None
    if time.attrs.get("bounds") in dataset.variables:
        edges = netcdf.stamps_in(
            dataset[time.attrs["bounds"]].transpose(*time.dims, ...), source=source, like=time
        )
        if len(edges) == 2 * len(stamps) and edges[1] > edges[0]:
            stamps, step = edges[1::2], edges[1] - edges[0]
    zone = "UTC" if netcdf.names_zone(time) else spec.timezone or "UTC"
    return to_utc(stamps, zone, source=source, section="gauges", repeated_hour=spec.repeated_hour), step
