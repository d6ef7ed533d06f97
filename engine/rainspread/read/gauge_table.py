"""Gauges in tables: long (station, time, rain) or wide (time, then a column a station)."""

from pathlib import Path

from rainspread.read.gauge_record import GaugeRecord
from rainspread.read.netcdf import LATITUDE_NAMES, LONGITUDE_NAMES
from rainspread.read.spec import GaugeSpec
from rainspread.read.table import TIME_NAMES, Table, read_table

_STATION_NAMES = ("station", "station_id", "gauge", "id", "name")
_RAIN_NAMES = ("rain", "rain_mm", "rainfall", "rainfall_amount", "precipitation", "value")


def read_gauge_table(path: Path, spec: GaugeSpec) -> list[GaugeRecord]:
    table = read_table(path)
    time, station = table.require(TIME_NAMES), table.find(_STATION_NAMES)
    stamps = table.times(time, spec.timezone or "UTC", groups=station)
    if station is None:
        return [
            GaugeRecord(path, name, stamps, table.numbers(name)) for name in table.columns if name != time
        ]
    rain = table.require((spec.variable,) if spec.variable else _RAIN_NAMES)
    values, units = table.numbers(rain), "mm" if rain.lower().endswith("_mm") else None
    places = _places(table) if table.find(LONGITUDE_NAMES) else {}
    return [
        GaugeRecord(path, name, stamps[rows], values[rows], units, places.get(name))
        for name, rows in table.cells.groupby(station, sort=False).indices.items()
    ]


def read_stations(path: Path) -> dict[str, tuple[float, float]]:
    """Longitude and latitude by station."""
    return _places(read_table(path))


def _places(table: Table) -> dict[str, tuple[float, float]]:
    lon, lat = (table.numbers(table.require(names)) for names in (LONGITUDE_NAMES, LATITUDE_NAMES))
    return dict(zip(table.cells[table.require(_STATION_NAMES)], zip(lon, lat, strict=True), strict=True))
