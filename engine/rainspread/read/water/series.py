"""Series of flow, evaporation, rain, weather and heads, in the units that the models work in."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError, suggest
from rainspread.model.notes import Note, Notes, distinct, listed
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.faults import Question
from rainspread.read.files.formats import recognise, unrecognised
from rainspread.read.files.source import Source, sources_in
from rainspread.read.gauges.network import DOCUMENTS
from rainspread.read.gauges.stations import name_columns, name_key
from rainspread.read.record import Record
from rainspread.read.study.spec_types import SeriesSpec
from rainspread.read.tables import names
from rainspread.read.tables.agencies import agency_records, by_station
from rainspread.read.tables.table import Table, read_tables
from rainspread.read.tables.times import read_times, time_columns
from rainspread.read.units import parse_unit

KEYS = {
    "flow": "flow_m3s",
    "level": "level_m",
    "pet": "pet_mm",
    "rain": "rain_mm",
    "temperature": "temperature_c",
    "tmin": "tmin_c",
    "tmax": "tmax_c",
    "humidity": "humidity_pct",
    "wind": "wind_ms",
    "solar": "solar_wm2",
}
_CUBIC_FOOT = 0.3048**3
_CELSIUS: dict[str, tuple[float, float]] = {
    "c": (1, 0),
    "degc": (1, 0),
    "k": (1, -273.15),
    "f": (5 / 9, -160 / 9),
    "degf": (5 / 9, -160 / 9),
}
_METRES: dict[str, tuple[float, float]] = {"m": (1, 0), "cm": (0.01, 0), "mm": (0.001, 0), "ft": (0.3048, 0)}
_FLOWS = {
    "m3s": 1,
    "m3s1": 1,
    "cumec": 1,
    "cumecs": 1,
    "cms": 1,
    "ls": 1e-3,
    "m3h": 1 / 3600,
    "m3d": 1 / 86400,
}
_FLOWS |= {"cfs": _CUBIC_FOOT, "ft3s": _CUBIC_FOOT, "mld": 1e3 / 86400, "mlday": 1e3 / 86400}
_SCALES: dict[str, dict[str, tuple[float, float]]] = {
    "flow": {unit: (factor, 0) for unit, factor in _FLOWS.items()},
    "head": _METRES,
    "level": _METRES,
    "humidity": {"": (1, 0), "pct": (1, 0)},
    "wind": {"ms": (1, 0), "kmh": (1 / 3.6, 0), "mph": (0.44704, 0), "kn": (0.514444, 0)},
    "solar": {"wm2": (1, 0), "mjm2d": (1e6 / 86400, 0)},
    "temperature": _CELSIUS,
    "tmin": _CELSIUS,
    "tmax": _CELSIUS,
}
_ASKED = {
    "flow": ["m3/s", "l/s", "cfs", "mm"],
    "rain": ["mm", "in"],
    "pet": ["mm", "in"],
    "head": ["m", "cm", "ft"],
    "level": ["m", "cm", "mm", "ft"],
}
_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 99999, 999999)
_COLDEST_C = -90


def read_series(
    files: Sequence[Path], spec: SeriesSpec, *, area_km2: float | None = None
) -> tuple[dict[str, pd.Series], Notes]:
    """By the values of `KEYS`, each on a regular clock whose stamps end their step."""
    series: dict[str, pd.Series] = {}
    notes: list[Note] = []
    for record in _records_in(files, spec):
        if record.quantity in KEYS and not _is_stray_level(record, spec):
            key = KEYS[record.quantity]
            values, own_notes = regular_series(record, spec, area_km2)
            series[key] = _join(series.get(key), values, record.source)
            notes += record.notes + own_notes
    return series, distinct(notes)


def _is_stray_level(record: Record, spec: SeriesSpec) -> bool:
    """Levels with no unit are asked about only where the study has a use for them."""
    is_wanted = "level" in spec.columns or getattr(spec, "rating", None)
    return record.quantity == "level" and not (record.units or "level" in spec.units or is_wanted)


def read_heads(files: Sequence[Path], spec: SeriesSpec) -> pd.Series | None:
    """In metres, at whatever times they were read."""
    heads = []
    for record in _records_in(files, spec):
        if record.quantity == "head":
            stamps = record.stamps - pd.Timedelta(days=int(record.whole_days))
            heads.append(pd.Series(in_model_units(record, spec, None, None), stamps).dropna())
    return pd.concat(heads).groupby(level=0).mean() if heads else None


def every_record(path: Path, spec: SeriesSpec) -> list[Record]:
    """Of all stations. Where no header names a quantity, each column is taken for a station's flow."""
    records = []
    for table in _tables_in(path, spec):
        stations = [
            column for column in table.columns if not names.role(column) and table.kind(column) == "number"
        ]
        records += _table_records(table, spec) or [
            record
            for name in stations
            for record in _table_records(table, spec.model_copy(update={"name": name}))
        ]
    if not records:
        raise InputError(path, "it has no column of numbers", "Check that it is the right file")
    return records


def _table_records(table: Table, spec: SeriesSpec) -> list[Record]:
    if records := agency_records(table):
        return records
    columns = _columns(table, spec)
    if not columns:
        return []
    values = {quantity: table.numbers(column) for quantity, column in columns.items()}
    station = next((c for c in name_columns(table) if 1 < len(table.distinct(c)[1]) < len(table)), None)
    groups = table.distinct(station)[0] if station else None
    times = read_times(table, groups=groups, needed=np.isfinite(list(values.values())).sum(axis=0) > 0)
    records = []
    for quantity, column in columns.items():
        # A column that is named after its catchment holds m3/s.
        units = table.unit(column) or ("m3/s" if quantity == "flow" and not names.quantity(column) else None)
        said = {"units": units, "quantity": quantity, "layout": "table"}
        whole = Record(
            table.source, spec.name, times.stamps, values[quantity], stamp=times.stamp, whole_days=times.whole_days,
            notes=table.notes + times.notes, **said,  # type: ignore[arg-type]
        )  # fmt: skip
        records += by_station(table, station, values[quantity], times, **said) if station else [whole]
    return records


def regular_series(record: Record, spec: SeriesSpec, area_km2: float | None) -> tuple[pd.Series, Notes]:
    timed = record.stamps.notna()
    record = replace(record, stamps=record.stamps[timed], values=record.values[timed])
    step = record.step or usual_step(record.stamps)
    if step is None:
        raise InputError(record.source, "it has only one time", "Give a series of at least two")
    # Daily evaporation may stand in every 24th row of an hourly table.
    filled = np.isfinite(record.values)
    own_step = usual_step(record.stamps[filled]) if filled.sum() > 2 and not record.step else None
    if own_step and own_step > step and not (np.diff(record.stamps[filled].asi8) % own_step.value).any():
        record, step = replace(record, stamps=record.stamps[filled], values=record.values[filled]), own_step
    ends = record.stamps + (step if record.stamp == "start" else pd.Timedelta(0))
    clock = regular_clock(ends, step, source=record.source, what="row")
    if record.quantity in ("rain", "pet") and (clock.origin >= 0).sum() < 0.9 * ends.round("min").nunique():
        cause = f"its times keep to no one step, so {record.quantity} would be lost"
        raise InputError(record.source, cause, "Add the values up to one step")
    values = pd.Series(clock.arrange(in_model_units(record, spec, step, area_km2)), clock.times)
    return values, tuple(Note(note.kind, f"{record.source.name}: {note}") for note in clock.notes)


def in_model_units(
    record: Record, spec: SeriesSpec, step: pd.Timedelta | None, area_km2: float | None
) -> np.ndarray:
    """Negative values are codes for 'unknown', except frost, heads, and a little evaporation, which is dew."""
    quantity, values = str(record.quantity), np.where(np.isin(record.values, _CODES), np.nan, record.values)
    stated = record.units if record.is_agency else spec.units.get(quantity, record.units)
    if not stated and quantity in _ASKED:
        raise _unit_question(record, spec, f"it does not say what unit {quantity} is in")
    word = re.sub(
        r"[\W_]|per", "", (stated or "").lower().replace("³", "3").replace("²", "2").replace("sec", "s")
    )
    word = (
        word[:2].rstrip("an") if quantity in ("head", "level") and re.match(r"c?m(a|n)", word) else word
    )  # m NAP, m asl
    if scale := _SCALES.get(quantity, {}).get(word, None if stated else (1, 0)):
        values = values * scale[0] + scale[1]
    elif step and (quantity in ("rain", "pet") or (quantity == "flow" and area_km2)):
        try:
            unit = parse_unit(stated, source=record.source, table="gauges")
        except Question:
            raise _unit_question(record, spec, f"unknown unit '{stated}' of {quantity}") from None
        values = unit.to_depth(
            np.where((values > -1) & (values < 0), 0, values) if quantity == "pet" else values, step
        )
        values = (
            values * 1000 * area_km2 / step.total_seconds() if quantity == "flow" and area_km2 else values
        )
    else:
        raise _unit_question(record, spec, f"unknown unit '{stated}' of {quantity}")
    lowest = (
        -np.inf if quantity in ("head", "level") else _COLDEST_C if _SCALES.get(quantity) is _CELSIUS else 0
    )
    return np.where(values >= lowest, values, np.nan)


def _tables_in(path: Path, spec: SeriesSpec) -> list[Table]:
    sources = sources_in(path)
    readable = [source for source in sources if (found := recognise(source)) and found.kind == "table"]
    if len(sources) > 1:
        readable = [source for source in readable if not DOCUMENTS.search(source.name)]
    if not readable:
        raise unrecognised(sources[0] if len(sources) == 1 else Source(path), "a table")
    tables = [table for source in readable for table in read_tables(source, spec)]
    return [table for table in tables if time_columns(table)] or tables


def _records_in(files: Sequence[Path], spec: SeriesSpec) -> Iterator[Record]:
    """Of several stations, those of the one that `spec` names."""
    for path in files:
        tables = _tables_in(path, spec)
        records = _of_one_station(
            [record for table in tables for record in _table_records(table, spec)], spec, tables[0]
        )
        if not any(record.quantity in (*KEYS, "head") for record in records):
            held = listed([str(r.quantity) for r in records] or tables[0].columns, 8)
            remedy = f"Head its columns flow_m3s, pet_mm or rain_mm, or name them with columns under [{spec.section}]"
            raise InputError(path, f"it has no flow, evaporation or rain, only {held}", remedy)
        yield from records


def _columns(table: Table, spec: SeriesSpec) -> dict[str, str]:
    found: dict[str, str] = {}
    for quantity in (*KEYS, "head"):
        if (stated := spec.columns.get(quantity)) and (column := table.find(stated)):
            found[quantity] = column
            continue
        fitting = [column for column in table.columns if names.quantity(column) == quantity]
        fitting = [c for c in fitting if names.key(c) == names.key(KEYS.get(quantity, "head_m"))] or fitting
        if stated and fitting:
            raise InputError(table.label, f"it has no column '{stated}'", suggest(stated, table.columns))
        if len(fitting) > 1 and quantity in _ASKED:
            cause = f"any of {listed(fitting)} could be the {quantity}"
            raise table.ask(f"columns.{quantity}", cause, f"Which column is the {quantity}?", fitting)
        if fitting:
            found[quantity] = fitting[0]
    measured = "head" if spec.section == "wells" else "flow"
    others = [] if found else [c for c in table.with_role("value") if table.kind(c) == "number"]
    if measured not in found and (
        column := table.find(spec.name) or next((c for c in others if table.unit(c)), None)
    ):
        found[measured] = column
    return found


def _of_one_station(records: list[Record], spec: SeriesSpec, table: Table) -> list[Record]:
    stations = list(dict.fromkeys(record.station for record in records))
    if len(stations) <= 1:
        return records
    wanted = name_key(spec.station or spec.name).lstrip("0")
    if own := [record for record in records if name_key(record.station).lstrip("0") == wanted]:
        return own
    cause = f"it holds several stations, and none is called '{spec.station or spec.name}'"
    raise table.ask("station", cause, f"Which station belongs to {spec.name}?", stations[:50])


def _unit_question(record: Record, spec: SeriesSpec, cause: str) -> Question:
    quantity = str(record.quantity)
    choices = _ASKED.get(quantity) or list(_SCALES[quantity])
    remedy = (
        f'Set units = {{ {quantity} = "{choices[0]}" }} under [{spec.section}], with the unit that is meant'
    )
    prompt = (
        f"What unit is the {'evaporation' if quantity == 'pet' else quantity} in {record.source.name} in?"
    )
    return Question(record.source, cause, remedy).asking(
        f"{spec.section}.units.{quantity}", prompt, choices, open_ended=True
    )


def _join(earlier: pd.Series | None, later: pd.Series, source: Source) -> pd.Series:
    if earlier is None:
        return later
    step = later.index.freq
    if earlier.index.freq != step or (later.index[0] - earlier.index[0]) % pd.Timedelta(step):
        cause = "it gives a quantity that an earlier file gives on another clock"
        raise InputError(source, cause, "Give each quantity at one step")
    return later.combine_first(earlier).asfreq(step)
