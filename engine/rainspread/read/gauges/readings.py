"""Gauges' records joined by station, with their unit, their step and their kind of readings settled."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted, distinct, listed
from rainspread.model.times import format_duration
from rainspread.model.work import report
from rainspread.read.clock import gaps_between, usual_step
from rainspread.read.faults import Question
from rainspread.read.files.source import Source
from rainspread.read.gauges import depths as gauge_depths
from rainspread.read.gauges.depths import Depths
from rainspread.read.gauges.stations import name_key
from rainspread.read.intervals import on_one_step
from rainspread.read.record import Record
from rainspread.read.study.spec import GaugeSpec
from rainspread.read.units import RainUnit, parse_unit, same_unit

NO_STAMP = Note("default", "The gauges' times are taken to end their step.")
_CODES = (99.99, 999, 999.9, 999.99, 9999, 9999.9, 32766, 32767, 65535, 99999, 999999)


@dataclass(frozen=True)
class Gauge:
    record: Record
    depths: Depths


def in_millimetres(
    records: Sequence[Record], spec: GaugeSpec, *, lone_step: pd.Timedelta | None = None
) -> tuple[list[Gauge], Notes]:
    """One gauge a station, where its years or months come in several files."""
    told: dict[Note, list[str]] = defaultdict(list)
    spans = _spans(records)
    records, notes = _with_units(records, spec)
    records = [_cleaned(_on_own_step(record, told, spec.readings), told) for record in records]
    joined = [_joined(parts) for parts in _grouped(_with_kinds(records, spec), lambda r: name_key(r.station))]
    silent = [record.station for record in joined if not len(record.values)]
    joined = [record for record in joined if len(record.values)]
    steps, step_notes = _steps(joined, spec, lone_step)
    gauges = []
    for number, (record, step) in enumerate(zip(joined, steps, strict=True)):
        report("Reading gauges", number / len(joined))
        depths = _depths(record, step, spec, spans[record.source])
        for note in depths.notes:
            told[note].append(record.station)
        if depths.mm.size:
            gauges.append(Gauge(record, depths))
    notes += step_notes
    if silent:
        notes += (
            Note("dropped", f"Left out {counted(len(silent), 'gauge')} with no reading: {listed(silent)}."),
        )
    return gauges, notes + _summed_up(told)


def _steps(
    records: list[Record], spec: GaugeSpec, lone_step: pd.Timedelta | None
) -> tuple[list[pd.Timedelta], Notes]:
    """A gauge with one reading takes the step of most others."""
    own = [_stated_step(record, spec) or usual_step(record.stamps) for record in records]
    usual = next((step for step, _ in Counter(filter(None, own)).most_common(1)), None)
    stepped = [record for record in records if record.readings == "steps"]
    notes: Notes = ()
    if usual is None and not all(record.whole_days for record in stepped):
        notes += _lone_step_note(records[0], lone_step)
    if not all(record.stamp for record in stepped):
        notes += (NO_STAMP,)
    otherwise = [pd.Timedelta(days=1) if record.whole_days else usual or lone_step for record in records]
    return [step or other for step, other in zip(own, otherwise, strict=True)], notes


def _depths(record: Record, step: pd.Timedelta, spec: GaugeSpec, file_span: tuple[int, int]) -> Depths:
    unit = parse_unit(record.units, source=record.source, table="gauges")
    if record.readings == "tips":
        first, last = record.stamps[[0, -1]].as_unit("s").asi8
        return gauge_depths.tip_depths(
            record, unit, spec.step, (min(first, file_span[0]), max(last, file_span[1]))
        )
    if record.readings == "running":
        return gauge_depths.running_depths(record, _as_depth(unit, record), spec.step)
    return gauge_depths.step_depths(record, unit, step, is_step_known=bool(_stated_step(record, spec)))


def _on_own_step(record: Record, told: dict[Note, list[str]], readings: str | None) -> Record:
    """Rows that say what time they cover are taken at their word."""
    if record.lengths is None:
        return record
    if record.readings == "running" or (readings == "running" and not record.is_agency):
        return replace(record, lengths=None)
    unit = parse_unit(record.units, source=record.source, table="gauges")
    values = np.where(np.isin(record.values, _CODES), np.nan, record.values)
    stepped = on_one_step(
        replace(record, values=values, notes=()), is_rate=unit.kind == "rate", dry_between=readings == "tips"
    )
    for note in stepped.notes:
        told[note].append(record.station)
    return stepped


def _grouped(records: Iterable[Record], key: Callable[[Record], object]) -> list[list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return list(groups.values())


def _spans(records: Sequence[Record]) -> dict[Source, tuple[int, int]]:
    """Of each file, in seconds."""
    spans = {}
    for parts in _grouped(records, lambda record: record.source):
        ends = pd.DatetimeIndex(
            [end for part in parts for end in (part.stamps.min(), part.stamps.max())]
        ).dropna()
        seconds = ends.as_unit("s").asi8 if len(ends) else np.zeros(1, int)
        spans[parts[0].source] = int(seconds.min()), int(seconds.max())
    return spans


def _cleaned(record: Record, told: dict[Note, list[str]]) -> Record:
    """Only true readings. A wide table leaves cells empty between those of a gauge that reports less often."""
    values = record.values
    coded = (values < 0) | (np.isin(values, _CODES) & (record.readings != "running")) | np.isinf(values)
    if coded.any():
        codes = listed([f"{code:g}" for code in np.unique(values[coded])], 3)
        told[Note("gap", f"Values of {codes} are taken as missing.")].append(record.station)
    kept = np.isfinite(values) & ~coded & record.stamps.notna()
    step = record.step
    if step is None and record.readings in (None, "steps") and not kept.all():
        step = _step_of_rows(
            record.stamps[kept], record.stamps[coded | kept].dropna(), record.stamps.dropna()
        )
    return replace(record, stamps=record.stamps[kept], values=values[kept], step=step)


def _step_of_rows(
    read: pd.DatetimeIndex, filled: pd.DatetimeIndex, rows: pd.DatetimeIndex
) -> pd.Timedelta | None:
    """The rows' own step, where empty cells fall at random and so are gaps. None where the readings show it."""
    own, step = usual_step(filled), usual_step(rows)
    gaps = gaps_between(read)
    if own and step and own > step and np.mean(gaps % own.total_seconds() == 0) > 0.9:
        return None
    return step if step and usual_step(read) != step else None


def _with_units(records: Sequence[Record], spec: GaugeSpec) -> tuple[list[Record], Notes]:
    """`units` speaks for the files that are silent. If none is, it corrects all but the agencies'."""
    fills_in = any(not record.units and not record.counts_tips for record in records)
    notes, settled = [], []
    for record in records:
        units = record.units
        if record.counts_tips:
            units = _tip_size(record, spec)
        elif spec.units and not (units and (record.is_agency or fills_in)):
            if units and not same_unit(units, spec.units):
                notes.append(
                    Note("read", f"{record.source.name} says {units}; the study's {spec.units} is used.")
                )
            units = spec.units
        elif spec.units and units and not fills_in and not same_unit(units, spec.units):
            text = f"{record.source.name} is in {units}, as its publisher says; the study's {spec.units} is not used."
            notes.append(Note("read", text))
        settled.append(replace(record, units=units))
    return settled, distinct(notes)


def _tip_size(record: Record, spec: GaugeSpec) -> str:
    if size := spec.tip or (spec.units if re.match(r"[\d.]", spec.units or "") else None):
        return size
    remedy = 'Set tip under [gauges] to the size of the bucket, such as "0.2 mm" or "0.01 in"'
    raise Question(record.source, "it counts tips, and does not say how much rain one is", remedy).asking(
        "gauges.tip",
        "How much rain is one tip of the bucket?",
        ["0.2 mm", "0.1 mm", "0.5 mm", "0.01 in"],
        open_ended=True,
    )


def _with_kinds(records: list[Record], spec: GaugeSpec) -> list[Record]:
    settled = []
    for parts in _grouped(records, lambda record: (record.source, record.readings, record.is_agency)):
        stated = parts[0].readings if parts[0].is_agency else spec.readings or parts[0].readings
        kind = stated or gauge_depths.kind_of_readings(parts)
        settled += [replace(part, readings=kind, stamp=part.stamp or spec.stamp) for part in parts]  # type: ignore[arg-type]
    return settled


def _joined(parts: list[Record]) -> Record:
    """In order of time, and in the first part's unit."""
    parts = [part for part in parts if len(part.values)] or parts[:1]
    first, *rest = sorted(parts, key=lambda part: part.stamps.min()) if len(parts) > 1 else parts
    stamps, values = [first.stamps], [first.values]
    for part in rest:
        own, wanted = (parse_unit(r.units, source=r.source, table="gauges") for r in (part, first))
        if (own.kind, part.readings, part.stamp == "start") != (
            wanted.kind,
            first.readings,
            first.stamp == "start",
        ):
            cause = f"'{first.station}' has another kind of readings here than in {first.source.name}"
            raise InputError(part.source, cause, "Give the two different names, or use one of them")
        # Two downloads of one logger overlap, and a tip must count once.
        latest = max(earlier.max() for earlier in stamps if len(earlier))
        is_new = (part.stamps > latest) | (part.readings == "steps" or part.source == first.source)
        stamps.append(part.stamps[is_new])
        values.append(part.values[is_new] * own.factor / wanted.factor)
    every = pd.DatetimeIndex(np.concatenate(stamps))
    order = np.argsort(every.asi8, kind="stable")
    step = first.step if all(part.step == first.step for part in rest) else None
    fullest = max(parts, key=lambda part: len(part.values))
    return replace(
        fullest, stamps=every[order], values=np.concatenate(values)[order], units=first.units, step=step
    )


def _stated_step(record: Record, spec: GaugeSpec) -> pd.Timedelta | None:
    return record.step if record.is_agency else spec.step or record.step


def _lone_step_note(record: Record, lone_step: pd.Timedelta | None) -> Notes:
    if lone_step is None:
        cause = "one reading a station does not show what time it covers"
        raise Question(record.source, cause, 'Set step under [gauges], such as "1h"').asking(
            "gauges.step",
            "How long a time does each gauge's reading cover?",
            ["15min", "1h", "1d"],
            open_ended=True,
        )
    return (
        Note(
            "default", f"Each gauge has one reading, taken to cover the radar's {format_duration(lone_step)}."
        ),
    )


def _as_depth(unit: RainUnit, record: Record) -> RainUnit:
    if unit.kind != "depth":
        raise InputError(
            record.source, f"a running total cannot be in {record.units}", "Correct units under [gauges]"
        )
    return unit


def _summed_up(told: dict[Note, list[str]], most: int = 12) -> Notes:
    """One note for all gauges that it fits, whatever its numbers are for each."""
    alike: dict[str, list[tuple[Note, list[str]]]] = defaultdict(list)
    for note, stations in told.items():
        alike[re.sub(r"[\d,.]+|s\b", "", note.text) if len(told) > most else note.text].append(
            (note, stations)
        )
    notes = []
    for (note, stations), *others in alike.values():
        more = sum(len(names) for _, names in others)
        text = f"{'Gauge' if len(stations) == 1 else 'Gauges'} {listed(stations)}: {note}"
        notes.append(replace(note, text=text + (f" Likewise for {counted(more, 'other')}." if more else "")))
    return tuple(notes)
