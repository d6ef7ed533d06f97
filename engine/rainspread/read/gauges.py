"""Gauge files of any layout, joined by station and grouped by reporting clock."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.gauges import Gauges
from rainspread.model.notes import Note, Notes, counted, listed
from rainspread.model.times import format_duration
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.formats import GAUGE_NETCDF, recognise
from rainspread.read.gauge_netcdf import read_gauge_netcdf
from rainspread.read.gauge_record import GaugeRecord
from rainspread.read.gauge_table import read_gauge_table, read_stations
from rainspread.read.source import Source
from rainspread.read.spec import GaugeSpec
from rainspread.read.units import parse_unit


def read_gauges(
    paths: Sequence[Path], stations: Path | None, spec: GaugeSpec, *, lone_step: pd.Timedelta | None = None
) -> tuple[tuple[Gauges, ...], Notes]:
    """`lone_step` is what a reading covers when no station has a second one to show it."""
    records = _join(
        [
            r
            for path in paths
            for r in (read_gauge_netcdf if recognise(Source(path)) is GAUGE_NETCDF else read_gauge_table)(
                path, spec
            )
        ]
    )
    records, notes = _locate(records, stations)
    # A wide table leaves cells empty between the readings of a gauge that reports less often.
    steps = [
        spec.step or usual_step(r.stamps[np.isfinite(r.values)]) or usual_step(r.stamps) for r in records
    ]
    if not any(steps):
        if lone_step is None:
            remedy = 'Set step under [gauges], such as "1h"'
            raise InputError(paths[0], "one reading a station does not show what time it covers", remedy)
        text = f"Each gauge has one reading, taken to cover the radar's {format_duration(lone_step)}."
        notes += (Note("default", text),)
    commonest = pd.Series(steps).mode()[0] if any(steps) else lone_step

    by_clock: dict[tuple[pd.Timedelta, pd.Timedelta], dict[str, pd.Series]] = defaultdict(dict)
    for record, own_step in zip(records, steps, strict=True):
        step = own_step or commonest
        depth, clock_notes = _depth(record, step, spec)
        by_clock[step, (depth.index[0] - pd.Timestamp(0)) % step][record.station] = depth
        notes += clock_notes
    places = {record.station: record.place for record in records}
    groups = []
    for (step, _), depths in by_clock.items():
        frame = pd.DataFrame(depths).asfreq(step)
        lon, lat = np.array([places[name] for name in depths]).T
        groups.append(
            Gauges.from_arrays(frame, times=frame.index, step=step, names=list(depths), lon=lon, lat=lat)
        )
    return tuple(groups), notes


def _depth(record: GaugeRecord, step: pd.Timedelta, spec: GaugeSpec) -> tuple[pd.Series, Notes]:
    unit = parse_unit(spec.units or record.units, source=record.path, table="gauges")
    read = np.isfinite(record.values) if np.isfinite(record.values).any() else slice(None)
    stamps = record.stamps[read] + (step if spec.stamp == "start" else pd.Timedelta(0))
    clock = regular_clock(stamps, step, source=record.path, what="reading")
    notes = tuple(replace(note, text=f"Gauge {record.station}: {note}") for note in clock.notes)
    return pd.Series(unit.to_depth(clock.arrange(record.values[read]), step), clock.times), notes


def _join(records: list[GaugeRecord]) -> list[GaugeRecord]:
    """One record a station, where a station's years or months come in several files."""
    pieces = defaultdict(list)
    for record in records:
        pieces[record.station].append(record)
    for first, *rest in pieces.values():
        if other := next((record for record in rest if record.units != first.units), None):
            cause = f"'{first.station}' is in {other.units} here and in {first.units} in {first.path.name}"
            raise InputError(other.path, cause, "Save a station's files in one unit")
    return [
        replace(
            parts[0],
            stamps=pd.DatetimeIndex(np.concatenate([part.stamps for part in parts])),
            values=np.concatenate([part.values for part in parts]).astype(float),
        )
        for parts in pieces.values()
    ]


def _locate(records: list[GaugeRecord], stations: Path | None) -> tuple[list[GaugeRecord], Notes]:
    places = {name.casefold(): place for name, place in read_stations(stations).items()} if stations else {}
    records = [replace(r, place=places.get(r.station.casefold(), r.place)) for r in records]
    located = [r for r in records if r.place is not None and np.isfinite(r.place).all()]
    known = {record.station for record in located}
    lost = [record.station for record in records if record.station not in known]
    if not located:
        remedy = "List each gauge's station, lon and lat in the file named by stations under [gauges]"
        raise InputError(stations or records[0].path, f"no position is given for {listed(lost)}", remedy)
    text = f"Left out {counted(len(lost), 'gauge')} with no position: {listed(lost)}."
    return located, (Note("dropped", text),) if lost else ()
