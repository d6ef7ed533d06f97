"""Agencies' tables. Each case names the columns, and says what the agency's documents say of them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rainspread.model.notes import Note, counted
from rainspread.read.clock import usual_step
from rainspread.read.record import Record
from rainspread.read.tables import names
from rainspread.read.tables.table import Table
from rainspread.read.tables.times import Times, read_times

_Columns = Mapping[str, tuple[str, str]]
"""The quantity and the unit of each column."""

_KNMI: _Columns = {"RH": ("rain", "0.1 mm"), "RD": ("rain", "0.1 mm"), "EV24": ("pet", "0.1 mm")}
_KNMI_STATION = re.compile(r"#?\s*(\d{3}):?\s+(\d\.\d+)\s+(5\d\.\d+)\s+\S+\s+(.+)")
_DWD_STEPS = {"R1": "1h", "RWS_10": "10min", "RS_05": "5min", "RS_01": "1min", "RSK": "1D", "RS": "1D"}
_USGS = {"00045": ("rain", "in"), "00060": ("flow", "cfs"), "00065": ("level", "ft")}
_EA_MEASURE = re.compile(
    r"measures/(.+?)-(rainfall|flow|level|gw)-.*?(\d+)(_min)?-(mm|m3_?s|m[A-Za-z]*)(?:-|$)"
)
_BOM_ZONES = {
    13: "Perth",
    15: "Darwin",
    26: "Adelaide",
    45: "Brisbane",
    75: "Sydney",
    90: "Melbourne",
    99: "Hobart",
}
"""By the last rainfall district of each state. A station's number starts with its district."""


def agency_records(table: Table) -> list[Record] | None:
    """None if the table is no agency's."""
    for case in (_environment_agency, _knmi, _dwd, _bom, _usgs, _hobo):
        if records := list(case(table)):
            return records
    return None


def by_station(table: Table, station: str, values: np.ndarray, times: Times, **said: Any) -> Iterator[Record]:
    """A record for each text in the column `station`."""
    positions, labels = table.distinct(station)
    order = np.argsort(positions, kind="stable")
    said = {"stamp": times.stamp, "whole_days": times.whole_days, "notes": table.notes + times.notes} | said
    for label, rows in zip(labels, np.split(order, np.cumsum(np.bincount(positions))[:-1]), strict=True):
        yield Record(table.source, label, times.stamps[rows], values[rows], **said)


def _agency(
    table: Table, station: str, values: np.ndarray, times: Times, layout: str, **said: Any
) -> Iterator[Record]:
    return by_station(
        table,
        station,
        values,
        times,
        layout=layout,
        is_agency=True,
        **{"stamp": "end", "readings": "steps"} | said,
    )


def _plain(table: Table) -> Table:
    """What the study says of stamps is meant for its other files."""
    return replace(table, spec=table.spec.model_copy(update={"stamp": None, "day_ends": None}))


def _environment_agency(table: Table) -> Iterator[Record]:
    measure, value = table.find("measure"), table.find("value")
    if not (measure and value and _EA_MEASURE.search(table.texts(measure)[0])):
        return
    values, times = (
        table.numbers(value, words_are_gaps=True),
        read_times(_plain(table), zone="UTC", day_ends_h=33),
    )
    if quality := table.find("quality"):
        values[table.texts(quality) == "Missing"] = np.nan
    records = list(_agency(table, measure, values, times, "Environment Agency"))
    named = re.match(r"(.+?)-(rainfall|flow|level)-", table.source.name)
    for record in records:
        if match := _EA_MEASURE.search(record.station):
            step = pd.Timedelta(int(match[3]), "min" if match[4] else "s")
            yield replace(
                record,
                station=named[1].replace("-", " ") if named and len(records) == 1 else match[1],
                aliases=(match[1], *([named[1]] if named and len(records) == 1 else [])),
                quantity={"rainfall": "rain", "gw": "head"}.get(match[2], match[2]),
                units=match[5].replace("_", "") if match[5][:2] in ("mm", "m3") else "m",
                step=step or None,
                # A daily value is stamped at 09:00, the start of its water day.
                stamp="start" if step == pd.Timedelta(days=1) and not times.whole_days else "end",
            )


def _knmi(table: Table) -> Iterator[Record]:
    if not (station := table.find("STN")) or not table.find("YYYYMMDD"):
        return
    listed = (_KNMI_STATION.fullmatch(" ".join(row).strip()) for row in table.above)
    places = {match[1]: ((float(match[2]), float(match[3])), match[4]) for match in listed if match}
    named = re.fullmatch(r"neerslaggeg_(.+)_\d+", table.source.stem)
    for header, (quantity, units) in _KNMI.items():
        if column := table.find(header):
            times = read_times(_plain(table), zone="UTC", day_ends_h=8 if header == "RD" else 24)
            values = table.numbers(column)
            values[values == -1] = 0  # under 0.05 mm
            step = pd.Timedelta("1D" if times.whole_days else "1h")
            for record in _agency(
                table, station, values, times, "KNMI", quantity=quantity, units=units, step=step
            ):
                place, name = places.get(record.station, (None, named[1] if named else record.station))
                yield replace(record, place=place, aliases=(name,))


def _dwd(table: Table) -> Iterator[Record]:
    station, header = table.find("STATIONS_ID"), next(filter(table.find, _DWD_STEPS), None)
    if not (station and header and table.find("MESS_DATUM", "MESS_DATUM_ENDE")):
        return
    # A day's rain is what fell from 05:50 on that date to 05:50 on the next.
    times = read_times(_plain(table), zone="UTC", day_ends_h=29 + 50 / 60)
    values = table.numbers(str(table.find(header)))
    values[values == -999] = np.nan
    for record in _agency(
        table, station, values, times, "DWD", units="mm", step=pd.Timedelta(_DWD_STEPS[header])
    ):
        yield replace(record, station=record.station.zfill(5))


def _bom(table: Table) -> Iterator[Record]:
    station, column = table.find("Bureau of Meteorology station number"), table.find("Rainfall amount")
    if not (station and column and table.find("Day")):
        return
    district = int(number) // 1000 if (number := table.texts(station)[0]).isdecimal() else 1000
    zone = next((f"Australia/{city}" for last, city in _BOM_ZONES.items() if district <= last), None)
    times, values = read_times(_plain(table), zone=zone, day_ends_h=9), table.numbers(column)
    notes = table.notes + times.notes
    period = table.find("Period over which rainfall was measured (days)")
    if period and (long := (table.numbers(period) > 1) & (values > 0)).any():
        text = f"left out {counted(long.sum(), 'total')} of several days, {values[long].sum():g} mm in all"
        notes += (Note("dropped", f"{table.source.name}: {text}."),)
        values[long] = np.nan
    for record in _agency(
        table, station, values, times, "BoM", units="mm", step=pd.Timedelta("1D"), notes=notes
    ):
        yield replace(record, station=record.station.zfill(6))


def _usgs(table: Table) -> Iterator[Record]:
    if not (station := table.find("site_no")) or not table.find("agency_cd"):
        yield from _usgs_event_log(table)
        return
    for code, (quantity, units) in _USGS.items():
        # Of daily statistics, only the mean and the sum.
        columns = [c for c in table.columns if re.fullmatch(rf"(\w*?_)?{code}(_0000[036]|_00011)?", c)]
        if columns:
            column = table.spec.model_dump().get("variable")
            column = column if column in columns else columns[0]
            own = table.where(table.texts(column) != "")  # each parameter has its own step
            if len(own):
                times = read_times(_plain(own), groups=own.distinct(station)[0])
                values = own.numbers(column, words_are_gaps=True)  # Ice, Eqp
                for record in _agency(own, station, values, times, "USGS", quantity=quantity, units=units):
                    has_gaps = np.isnan(record.values).any()
                    yield replace(record, step=usual_step(record.stamps) if has_gaps else None)


def _usgs_event_log(table: Table) -> Iterator[Record]:
    """Inches in each minute with rain, a column a gauge, and -9 for one that is not there."""
    gauges = [column for column in table.columns if re.fullmatch(r"gage\d\d", column.lower())]
    if not (gauges and table.find("rainsum")):
        return
    times = read_times(_plain(table))
    for column in gauges:
        if ((values := table.numbers(column)) >= 0).any():
            yield Record(
                table.source, column, times.stamps, values, "in", readings="tips", layout="USGS event log",
                is_agency=True, notes=table.notes + times.notes,
            )  # fmt: skip


def _hobo(table: Table) -> Iterator[Record]:
    """An event logger's running count of tips. Its other exports are ordinary tables."""
    column = next((c for c in table.columns if re.match(r"(?i)events?\b.*(LGR S/N|, )", c)), None)
    if not column or not any(names.key(c).startswith("date") for c in table.columns):
        return
    title = re.match(r"Plot Title: *(.+)", table.above[0][0]) if table.above and table.above[0] else None
    serial = re.search(r"LGR S/N: (\d+)", column)
    unit = re.match(r"[^,]*, *(\w+)", column)
    units = unit[1] if unit and names.is_unit(unit[1]) else None
    times = read_times(_plain(table))
    yield Record(
        table.source, title[1] if title else table.source.stem, times.stamps, table.numbers(column), units,
        aliases=(table.source.stem, *([serial[1]] if serial else [])), readings="running", counts_tips=not units,
        layout="HOBO", is_agency=True, notes=table.notes + times.notes,
    )  # fmt: skip
