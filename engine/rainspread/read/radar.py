"""Radar files of one grid, joined into one record."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, counted
from rainspread.model.rain import RadarRecord
from rainspread.model.work import report
from rainspread.numerics.reflectivity import ZR
from rainspread.read.cf_grid import open_cf_grid
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.georeference import Placement, place
from rainspread.read.scan_file import ScanFile
from rainspread.read.spec import RadarSpec
from rainspread.read.units import RainUnit, parse_unit


def read_radar(paths: Sequence[Path], spec: RadarSpec) -> RadarRecord:
    """What the study file says wins over what the files say."""
    files: list[ScanFile] = []
    for path in paths:
        report("Opening radar files", len(files) / len(paths))
        files.append(open_cf_grid(path, spec.variable))
    first = files[0]
    _require_one_grid(files)
    placement = place(first, spec.crs)
    units = [parse_unit(spec.units or file.units, source=file.path, table="radar") for file in files]
    stamp = spec.stamp or first.stamp or ("end" if units[0].kind == "depth" else "instant")
    stamps = pd.DatetimeIndex(np.concatenate([file.stamps for file in files]))
    step = spec.step or first.step or usual_step(stamps)
    if step is None:
        remedy = 'Add more scans, or set step under [radar], such as "5min"'
        raise InputError(first.path, "a single scan does not show how long a step is", remedy)
    clock = regular_clock(
        stamps + step if stamp == "start" else stamps, step, source=first.path, what="radar scan"
    )
    notes = placement.notes + clock.notes
    if missing := np.count_nonzero(clock.origin < 0):
        notes += (Note("gap", f"The radar record lacks {counted(missing, 'scan')}."),)
    reader = _Scans(tuple(files), tuple(units), clock.origin, placement, step, spec.zr)
    return RadarRecord(placement.grid, clock.times, step, stamp == "instant", reader, notes)


@dataclass(frozen=True)
class _Scans:
    files: tuple[ScanFile, ...]
    units: tuple[RainUnit, ...]
    origin: np.ndarray
    placement: Placement
    step: pd.Timedelta
    zr: ZR

    def __call__(self, chosen: slice) -> np.ndarray:
        origin = self.origin[chosen]
        scans = np.full((origin.size, *self.placement.grid.shape), np.nan, np.float32)
        starts = np.cumsum([0, *(len(file.stamps) for file in self.files)])
        owners = np.searchsorted(starts, origin, side="right") - 1
        for owner in np.unique(owners[origin >= 0]):
            slots = np.flatnonzero(owners == owner)
            slots = slots[np.argsort(origin[slots])]
            values = self.files[owner].read(origin[slots] - starts[owner]).astype(np.float32, copy=False)
            values = values[:, self.placement.rows, self.placement.columns]
            scans[slots] = self.units[owner].to_rate(values, self.step, self.zr)
        return scans


def _require_one_grid(files: Sequence[ScanFile]) -> None:
    first = files[0]
    for file in files[1:]:
        if not all(
            a.shape == b.shape and np.allclose(a, b) for a, b in ((file.x, first.x), (file.y, first.y))
        ):
            cause = f"its grid is not that of {first.path.name}"
            raise InputError(file.path, cause, "List only files of one grid under [radar]")
