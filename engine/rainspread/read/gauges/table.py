"""Gauges in tables: long (station, time, rain), wide (time, then a column a station), or a file a station."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError, suggest
from rainspread.model.notes import Note, counted, listed
from rainspread.read.gauges.netcdf import OPENSENSE_RAIN
from rainspread.read.gauges.stations import (
    Stations,
    has_positions,
    name_columns,
    name_key,
    positions_in,
    said_above,
    said_below,
)
from rainspread.read.record import Record
from rainspread.read.study.spec import GaugeSpec
from rainspread.read.tables import names
from rainspread.read.tables.agencies import agency_records, by_station
from rainspread.read.tables.dates import is_clock, is_date
from rainspread.read.tables.table import Table
from rainspread.read.tables.times import ONE_TIME_A_ROW, read_times, time_columns
from rainspread.read.units import is_rain_unit

_RUNNING = re.compile(r"\b(cum\w*|running)\b")
_DERIVED = re.compile(r"\b(cum\w*|running|acc\w*|rate|intensit\w*|daily|tips?|count)\b")
_TIPS = re.compile(r"\btips?\b")
_MISLEADING_ROLES = ("station", "name", "lon", "lat", "x", "y")
_TOTAL = re.compile(r"totals?|sum|mean|average")


def table_records(table: Table, spec: GaugeSpec, stations: Stations) -> list[Record]:
    """Rain, and whatever else the table's layout names."""
    if records := agency_records(table):
        return records
    table, unit = _one_parameter(table, spec)
    times = time_columns(table)
    station = _station_column(table, times)
    measured = [
        c for c in table.columns if c not in (*times, station) and _may_be_measured(c, table, stations)
    ]
    if station:
        measured = [column for column in measured if names.role(column) not in _MISLEADING_ROLES]
        return list(_long(table, station, _rain_column(table, measured, spec), spec, unit))
    if (
        not measured
        and times
        and not any(table.kind(c) == "text" and names.quantity(c) for c in table.columns)
    ):
        return [_lone(table, None, spec, unit)]
    if spec.variable or not _is_wide(table, measured, stations):
        return [_lone(table, _rain_column(table, measured, spec), spec, unit)]
    return list(_wide(table, measured, stations))


def _may_be_measured(column: str, table: Table, stations: Stations) -> bool:
    role = names.role(column)
    is_gauge = role in _MISLEADING_ROLES and _is_depths(table.distinct(column)[1], role)
    if role not in (None, "value") and not is_gauge and not stations.knows(column):
        return False
    return (
        table.kind(column) in ("number", "empty")
        or names.quantity(column) == "rain"
        or stations.knows(column)
    )


def _station_column(table: Table, times: list[str]) -> str | None:
    """By its header or else by its work: it tells apart the rows that share a time."""
    for column in name_columns(table):
        _, words = table.distinct(column)
        is_row_number = len(words) == len(table) > 1 and names.key(column) == "id"
        is_ambiguous = table.kind(column) == "number" and (is_row_number or _is_depths(words, "station"))
        if not is_ambiguous or 2 * _repeats(table, times) >= len(table):
            return column
    texts = [column for column in table.columns[:50] if column not in times and _may_name(table, column)]
    repeats = _repeats(table, times) if times and texts else 0
    return next((c for c in texts if repeats and _repeats(table, [*times, c]) < repeats / 2), None)


def _may_name(table: Table, column: str) -> bool:
    if table.kind(column) != "number":
        return table.kind(column) == "text"
    words = table.distinct(column)[1]
    return (
        not (names.role(column) or names.quantity(column))
        and all(map(str.isdecimal, words))
        and "0" not in words
    )


def _is_depths(words: np.ndarray, role: str | None) -> bool:
    """A wide table's gauges may be headed 'Hill Gauge' or 'North'. No station's code is 0.2, and none moves."""
    if role in ("station", "name") or len(words) > 1:
        return any(re.fullmatch(r"0([.,]\d+)?", word) for word in words[:200])
    return bool(re.fullmatch(r"0([.,]0+)?", words[0]))


def _repeats(table: Table, columns: list[str]) -> int:
    codes = table.codes[:, [table.columns.index(column) for column in columns]]
    return int(pd.DataFrame(codes).duplicated().sum()) if columns else 0


def _one_parameter(table: Table, spec: GaugeSpec) -> tuple[Table, str | None]:
    """Where a column says what each row measures, the rows of rain; and the unit that their rows give."""
    unit = None
    for column in table.with_role("parameter")[:1]:
        positions, words = table.distinct(column)
        rain = [word for word in words if word == spec.variable] or [
            w for w in words if names.quantity(w) == "rain"
        ]
        if len(rain) != 1 and len(words) > 1:
            cause = f"any of {listed(rain or list(words), 8)} under '{column}' could be the rain"
            raise table.ask("variable", cause, "Which parameter is the rain?", rain or list(words[:30]))
        chosen = (rain or list(words))[0]
        table, unit = table.where(positions == list(words).index(chosen)), names.split_unit(chosen)[1]
    if stated := table.find("unit", "units", "einheit"):
        if len(units := [word for word in table.distinct(stated)[1] if word]) > 1:
            cause = f"its rows are in different units: {listed(units)}"
            raise InputError(table.label, cause, "Save each unit's rows in a file of their own")
        unit = units[0] if units else unit
    return table, unit


def _rain_column(table: Table, measured: list[str], spec: GaugeSpec) -> str:
    if spec.variable and (named := table.find(spec.variable)):
        return named
    if spec.variable and not table.with_role("parameter"):
        raise InputError(
            table.label, f"it has no column '{spec.variable}'", suggest(spec.variable, table.columns)
        )
    rain = [column for column in measured if names.quantity(column) == "rain"]
    rain = [column for column in rain if not _DERIVED.search(names.key(column))] or rain
    others = [column for column in measured if not names.quantity(column)]
    likely = (
        rain
        or [c for c in others if names.role(c) == "value" or names.is_unit(c) or table.unit(c) == "mm"]
        or others
    )
    if not likely:
        cause = f"it has no column of rain, only {listed(table.columns, 8)}"
        raise InputError(table.label, cause, "Name that column 'rain' in the header")
    if len(likely) > 1:
        cause = f"any of {listed(likely, 8)} could be the rain"
        raise table.ask("variable", cause, f"Which column of {table.source.name} is the rain?", likely)
    return likely[0]


def _is_wide(table: Table, measured: list[str], stations: Stations) -> bool:
    quantities = [names.quantity(column) for column in measured]
    if any(map(stations.knows, map(_station_name, measured))):
        return True
    if len(measured) == 1:
        return not (quantities[0] or names.role(measured[0]) == "value" or names.is_unit(measured[0]))
    if any(not is_rain_unit(unit) for unit in map(table.unit, measured) if unit):
        return False
    rain = [column for column, quantity in zip(measured, quantities, strict=True) if quantity == "rain"]
    if len(rain) > 1 and len({re.sub(r"\d", "", column) for column in rain}) == 1:
        return True
    worded = [
        q for column, q in zip(measured, quantities, strict=True) if q and len(_station_name(column)) > 2
    ]
    return not worded and 2 * sum(map(bool, quantities)) < len(measured) and not table.with_role("value")


def _station_name(column: str) -> str:
    return names.split_unit(column)[0]


def _meaning(table: Table, column: str | None, unit: str | None = None) -> dict[str, Any]:
    if column is None:
        return {"readings": "tips", "counts_tips": True}
    words, unit = names.key(column), table.unit(column) or (column if names.is_unit(column) else unit)
    return {
        "units": unit or ("mm" if column == OPENSENSE_RAIN else None),
        "readings": "running" if _RUNNING.search(words) else None,
        "counts_tips": bool(_TIPS.search(words)) and not unit,
    }


def _long(table: Table, station: str, column: str, spec: GaugeSpec, unit: str | None) -> Iterator[Record]:
    table = _with_every_name(table, station, column)
    values = table.numbers(column)
    positions, labels = table.distinct(station)
    groups = pd.factorize(np.array([name_key(label) for label in labels], object))[0][positions]
    times = read_times(table, groups=groups, needed=np.isfinite(values))
    last = len(table) - 1 - np.unique(positions[::-1], return_index=True)[1]
    firsts = table.where(last)
    places = positions_in(firsts, spec.crs).tolist() if has_positions(table) else [None] * len(labels)
    others = [firsts.texts(other) for other in name_columns(table) if other != station]
    records = by_station(table, station, values, times, layout="long table", **_meaning(table, column, unit))
    for number, (record, place) in enumerate(zip(records, places, strict=True)):
        if record.station:
            yield replace(
                record,
                station=re.sub(r"^'(?=[=+\-@])", "", record.station),
                place=place and (place[0], place[1]),
                aliases=tuple(other[number] for other in others),
            )


def _with_every_name(table: Table, station: str, column: str) -> Table:
    """A pivot table names a station only in its first row."""
    at = table.columns.index(station)
    blank = table.codes[:, at] == 0
    if blank.mean() > 0.5 and not blank[0]:
        codes = table.codes.copy()
        codes[:, at] = codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(table)))), at]
        return replace(table, codes=codes)
    if (nameless := blank & (table.texts(column) != "")).any():
        raise table.bad_cell(station, nameless, "a name", "Give every row its station")
    return table


def _wide(table: Table, measured: list[str], stations: Stations) -> Iterator[Record]:
    columns = [c for c in measured if stations.knows(c) or not _TOTAL.fullmatch(names.key(_station_name(c)))]
    if len(columns) > 3 and all(is_clock(column) or is_date(column) for column in columns):
        raise InputError(table.label, "its times run along the header", ONE_TIME_A_ROW)
    values = [table.numbers(column) for column in columns]
    times = read_times(table, needed=np.isfinite(values).sum(axis=0) > 0)
    notes = table.notes + times.notes
    if unused := [c for c in table.columns if c not in (*columns, *times.columns) and not names.role(c)]:
        text = f"{table.source.name}: passed over {counted(len(unused), 'column')}: {listed(unused)}."
        notes += (Note("read", text),)
    for column, own in zip(columns, values, strict=True):
        name = _station_name(column)
        bare = re.sub(r"(?i)^(rain(fall)?|precip\w*?|p|rr)[ _.-]+|[ _.-]+(rain(fall)?|precip\w*)$", "", name)
        yield Record(
            table.source, name, times.stamps, own, table.unit(column), place=said_below(table, column),
            aliases=(column, bare, *([table.source.stem] if len(columns) == 1 else [])), stamp=times.stamp,
            whole_days=times.whole_days, layout="wide table", notes=notes,
        )  # fmt: skip


def _lone(table: Table, column: str | None, spec: GaugeSpec, unit: str | None) -> Record:
    """With no column of values, each row is one tip."""
    values = np.ones(len(table)) if column is None else table.numbers(column)
    times = read_times(table, needed=np.isfinite(values))
    said, place = said_above(table)
    if has_positions(table):
        place = tuple(positions_in(table, spec.crs)[-1].tolist())
    sheet = (
        [table.sheet]
        if table.sheet and not re.fullmatch(r"[^\W\d]+ ?1|(?i:data|rain\w*)", table.sheet)
        else []
    )
    name, *aliases = [*said, *sheet, table.source.stem]
    return Record(
        table.source, name, times.stamps, values, place=place, aliases=tuple(aliases), stamp=times.stamp,
        whole_days=times.whole_days, layout="list of tips" if column is None else "one station",
        notes=table.notes + times.notes, **_meaning(table, column, unit),
    )  # fmt: skip
