"""Radar files of one grid, joined into one record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted, distinct, listed
from rainspread.model.rain import RadarRecord
from rainspread.model.times import format_duration
from rainspread.model.work import report
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.faults import Question
from rainspread.read.files.formats import recognise, unrecognised
from rainspread.read.files.source import Source, sources_in
from rainspread.read.radar.georeference import Placement, place
from rainspread.read.radar.name_times import minute_in
from rainspread.read.radar.polar import as_volumes
from rainspread.read.radar.scan_file import Packing, ScanFile
from rainspread.read.study.spec import RadarSpec, Stamp
from rainspread.read.units import RainUnit, parse_unit

NO_RADAR_STAMP = Note("default", "The radar's times are taken to end the step of their totals.")
_LONE_SCAN = pd.Timedelta(minutes=5)
_NAME_SLACK = pd.Timedelta(days=1)
_VALUES_AT_ONCE = 16_000_000


def read_radar(paths: Sequence[Path], spec: RadarSpec) -> RadarRecord:
    """What the study file says wins over what the files say."""
    return join_scans(*open_scan_files(paths, spec), spec)


def open_scan_files(paths: Sequence[Path], spec: RadarSpec) -> tuple[list[ScanFile], Notes]:
    """Headers only. Files that are no radar data are passed over, unless there is nothing else."""
    sources = [source for path in paths for source in sources_in(path)]
    files: list[ScanFile] = []
    others: list[Source] = []
    trust_names, passed = False, 0
    for number, source in enumerate(sources):
        report("Opening radar files", number / len(sources))
        named = minute_in(source.name)
        if (
            trust_names
            and named
            and spec.period
            and not spec.period.start - _NAME_SLACK <= named <= spec.period.end + _NAME_SLACK
        ):
            passed += 1
            continue
        found = recognise(source)
        if not (found and found.open):
            others.append(source)
            continue
        file = found.open(source, spec)
        if files and _same_axes(file, files[0]):
            file = replace(file, x=files[0].x, y=files[0].y)
        files.append(file)
        trust_names = bool(named and len(file.stamps) == 1 and abs(file.stamps[0] - named) < _NAME_SLACK / 2)
    if not files:
        if not sources:
            raise InputError(paths[0], "it holds no files", "Check that it is the right folder or archive")
        raise unrecognised(others[0], "radar data")
    names = [source.name for source in others if not source.name.lower().endswith((".prj", ".aux.xml"))]
    text = f"Passed over {counted(len(names), 'file')} with no radar data: {listed(names)}."
    return files, (Note("dropped", text),) if names else ()


def join_scans(files: list[ScanFile], notes: Notes, spec: RadarSpec) -> RadarRecord:
    files, chosen_notes = one_product(as_volumes(files, spec), spec)
    first = files[0]
    _require_one_grid(files)
    if first.axis_units == "m from the radar" and not (first.crs or spec.crs):
        raise Question(
            first.source,
            "it does not say where the radar stands",
            "Set site = [longitude, latitude] under [radar]",
        ).asking("radar.site", "Where does the radar stand? Give longitude, latitude.")
    placement = place(first, spec.crs, spec.area)
    units = [parse_unit(spec.units or file.units, source=file.source, table="radar") for file in files]
    stamp = stamp_of(first, spec, units[0])
    stamps = pd.DatetimeIndex(np.concatenate([file.stamps for file in files]))
    step, step_notes = _step(files, stamps, spec, stamp)
    ends = stamps + step if stamp == "start" else stamps
    kept, kept_notes = _wanted(ends, step, stamp, spec, first.source)
    clock = regular_clock(ends[kept], step, source=first.source, what="radar scan")
    origin = np.where(clock.origin >= 0, kept[clock.origin], -1)
    notes += distinct(note for file in files for note in file.notes)
    notes += chosen_notes + placement.notes + step_notes + kept_notes + clock.notes
    notes += (NO_RADAR_STAMP,) * (stamp == "end" and not (spec.stamp or first.stamp))
    if missing := np.count_nonzero(origin < 0):
        notes += (Note("gap", f"The radar record lacks {counted(missing, 'scan')}."),)
    reader = _Scans(tuple(files), tuple(units), origin, placement, step, spec)
    return RadarRecord(
        placement.grid, clock.times, step, stamp == "instant", reader, notes, spec.units or str(first.units)
    )


def stamp_of(file: ScanFile, spec: RadarSpec, unit: RainUnit | None) -> Stamp:
    return spec.stamp or file.stamp or ("end" if unit and unit.kind == "depth" else "instant")


def one_product(files: list[ScanFile], spec: RadarSpec) -> tuple[list[ScanFile], Notes]:
    notes: Notes = ()
    if 0 < (forecasts := sum(file.forecast for file in files)) < len(files):
        files = [file for file in files if not file.forecast]
        notes = (Note("dropped", f"Left out {counted(forecasts, 'forecast')} among the radar files."),)
    elif forecasts:
        notes = (Note("read", "The radar files are forecasts, placed at the times they are valid for."),)
    products = sorted({file.product for file in files if file.product})
    if spec.variable in products:
        return [file for file in files if file.product == spec.variable], notes
    if len(products) > 1:
        cause = f"the radar files hold different products: {', '.join(products)}"
        raise Question(files[0].source, cause, "Name one with variable under [radar]").asking(
            "radar.variable", "Which radar product should be used?", products
        )
    return files, notes


def _step(
    files: list[ScanFile], stamps: pd.DatetimeIndex, spec: RadarSpec, stamp: Stamp
) -> tuple[pd.Timedelta, Notes]:
    first = files[0]
    if other := next((file for file in files if file.step and first.step and file.step != first.step), None):
        cause = f"its scans cover another length of time than those of {first.source.name}"
        raise InputError(other.source, cause, "List only files of one product under [radar]")
    spacing = usual_step(stamps)
    if step := spec.step or (spacing or first.step if stamp == "instant" else first.step or spacing):
        return step, ()
    if stamp == "instant":
        return _LONE_SCAN, (
            Note("default", f"The one radar scan is taken to stand for {format_duration(_LONE_SCAN)}."),
        )
    remedy = 'Add more scans, or set step under [radar], such as "5min"'
    raise Question(first.source, "a single scan does not show how long a step is", remedy).asking(
        "radar.step",
        "How long a time does the radar's total cover?",
        ["5min", "15min", "1h", "1d"],
        open_ended=True,
    )


def _wanted(
    ends: pd.DatetimeIndex, step: pd.Timedelta, stamp: Stamp, spec: RadarSpec, source: Source
) -> tuple[np.ndarray, Notes]:
    """Positions of the scans in the period and, of running totals, of those that follow on each other."""
    keep, notes = np.ones(len(ends), bool), []
    if period := spec.period:
        keep = (ends >= period.start if stamp == "instant" else ends > period.start) & (ends <= period.end)
        if not keep.any():
            cause = f"no radar scan lies in the period {period}"
            raise InputError(
                source, cause, "Correct period under [radar]; rainspread inspect shows what files cover"
            )
    spacing = usual_step(ends[keep])
    if stamp != "instant" and spacing and spacing <= step / 2:
        phases = ends.round("min").as_unit("s").asi8 % int(step.total_seconds())
        values, counts = np.unique(phases[keep], return_counts=True)
        in_phase = phases == values[np.argmax(counts)]
        text = f"The radar's totals overlap; {counted(np.count_nonzero(keep & ~in_phase), 'total')} in between went unused."
        keep, notes = keep & in_phase, [Note("dropped", text)]
    return np.flatnonzero(keep), tuple(notes)


@dataclass(frozen=True)
class _Scans:
    files: tuple[ScanFile, ...]
    units: tuple[RainUnit, ...]
    origin: np.ndarray
    placement: Placement
    step: pd.Timedelta
    spec: RadarSpec

    def __call__(self, chosen: slice) -> np.ndarray:
        origin, grid = self.origin[chosen], self.placement.grid
        scans = np.full((origin.size, *grid.shape), np.nan, np.float32)
        starts = np.cumsum([0, *(len(file.stamps) for file in self.files)])
        owners = np.searchsorted(starts, origin, side="right") - 1
        at_once = max(_VALUES_AT_ONCE // (grid.nx * grid.ny), 1)
        for owner in np.unique(owners[origin >= 0]):
            slots = np.flatnonzero(owners == owner)
            slots = slots[np.argsort(origin[slots])]
            positions = origin[slots] - starts[owner]
            for batch in np.split(np.arange(slots.size), np.flatnonzero(np.diff(positions // at_once)) + 1):
                scans[slots[batch]] = self._rates(owner, positions[batch])
        return scans

    def _rates(self, owner: int, positions: np.ndarray) -> np.ndarray:
        spec = self.spec
        values = self.files[owner].read(positions, self.placement.window)[:, *self.placement.flips]
        if (spec.gain, spec.offset, spec.nodata) != (1, 0, None):
            values = Packing(spec.gain, spec.offset, () if spec.nodata is None else (spec.nodata,)).unpack(
                values
            )
        return self.units[owner].to_rate(values, self.step, spec.zr)


def _same_axes(file: ScanFile, other: ScanFile) -> bool:
    return all(
        a is b or (a.shape == b.shape and np.allclose(a, b, rtol=0, atol=0.05 * np.ptp(b) / b.size))
        for a, b in ((file.x, other.x), (file.y, other.y))
    )


def _require_one_grid(files: Sequence[ScanFile]) -> None:
    first = files[0]
    for file in files[1:]:
        same_crs = file.crs is first.crs or not (file.crs and first.crs) or file.crs == first.crs
        if not (same_crs and _same_axes(file, first)):
            cause = f"its grid is not that of {first.source.name}"
            raise InputError(
                file.source, cause, "List only files of one grid, or of one radar, under [radar]"
            )
