"""Gauges in NetCDF, laid out as time by station (CF time series, OpenSense)."""

from pathlib import Path

from rainspread.model.errors import InputError
from rainspread.read import netcdf
from rainspread.read.clock import to_utc
from rainspread.read.gauge_record import GaugeRecord
from rainspread.read.source import Source
from rainspread.read.spec import GaugeSpec

_NAME_VARIABLES = ("id", "station", "station_id", "station_name", "name")


def read_gauge_netcdf(path: Path, spec: GaugeSpec) -> list[GaugeRecord]:
    with netcdf.opened(Source(path)) as dataset:
        candidates = [
            str(name)
            for name, data in dataset.data_vars.items()
            if data.ndim == 2 and data.dtype.kind in "fiu"
        ]
        rain = netcdf.rain_variable(dataset, candidates, spec.variable, source=path, table="gauges")
        time = netcdf.time_axis(dataset, rain)
        if time is None or time.ndim != 1:
            raise InputError(path, f"'{rain.name}' has no time axis", "Check that it is the gauge file")
        station = next(dim for dim in rain.dims if dim not in time.dims)
        by_station = dataset.drop_vars(
            [name for name, v in dataset.variables.items() if v.dims != (station,)]
        )
        names, lon, lat = (
            netcdf.named(by_station, spellings)
            for spellings in (_NAME_VARIABLES, netcdf.LONGITUDE_NAMES, netcdf.LATITUDE_NAMES)
        )
        labels = (dataset[station] if names is None else names).values
        places = (
            [None] * len(labels) if lon is None or lat is None else zip(lon.values, lat.values, strict=True)
        )
        # OpenSense fixes this variable's unit, and its files often leave it out.
        units = rain.attrs.get("units") or ("mm" if rain.name == "rainfall_amount" else None)
        stamps = to_utc(netcdf.stamps_in(time, source=path), spec.timezone or "UTC", source=path)
        return [
            GaugeRecord(
                path, label.decode() if isinstance(label, bytes) else str(label), stamps, values, units, place
            )
            for label, values, place in zip(labels, rain.transpose(station, ...).values, places, strict=True)
        ]
