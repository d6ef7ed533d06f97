"""Grids of totals that run, as the rain of each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note
from rainspread.read.clock import usual_step
from rainspread.read.radar.scan_file import ScanFile, ScanReader, Window
from rainspread.read.radar.store import key_of
from rainspread.read.study.spec import RadarSpec

_WOBBLE = 1e-3
"""Of the largest total: packing moves a value by less."""
_FELL_SHARE = 0.1
_NO_SCAN = -1


def only_rises(scans: np.ndarray, begins: np.ndarray | None = None) -> bool:
    """Whether scans in a row rise somewhere and fall nowhere, except in those that `begins` marks as new totals."""
    changes, slack = np.diff(scans, axis=0), _WOBBLE * np.nanmax(scans, initial=0)
    follows = np.ones(len(changes), bool) if begins is None else ~begins[1:]
    changes, before = changes[follows], scans[:-1][follows]
    stays_wet = (before > slack).any(axis=(1, 2))
    return bool(stays_wet.sum() >= 3 and (changes[stays_wet] > slack).any() and not (changes < -slack).any())


def as_steps(files: list[ScanFile], spec: RadarSpec) -> list[ScanFile]:
    """Unchanged, unless the study or the files say that the totals run."""
    is_said = spec.resets_at or any(file.since is not None for file in files)
    if spec.readings == "steps" or not (spec.readings == "running" or is_said):
        return files
    scans = pd.DataFrame(
        [(stamp, owner, at) for owner, file in enumerate(files) for at, stamp in enumerate(file.stamps)],
        columns=["end", "owner", "position"],
    )
    scans["since"] = np.concatenate([_starts(file, spec) for file in files])
    scans = scans.sort_values("end", kind="stable").drop_duplicates("end", keep="last")
    if (step := spec.step or usual_step(pd.DatetimeIndex(scans.end))) is None:
        step = scans.end.iloc[0] - scans.since.iloc[0]
    before = scans.shift()
    scans["begins"] = (scans.end - scans.since - step).abs() < step / 10
    follows = ((scans.end - before.end - step).abs() < step / 10) & ~scans.begins
    follows &= (scans.since == before.since) | scans.since.isna() | before.since.isna()
    scans["owner_before"] = before.owner.where(follows, _NO_SCAN).astype(int)
    scans["position_before"] = before.position.where(follows, _NO_SCAN).astype(int)
    if (usable := scans[follows | scans.begins]).empty:
        cause = "no two of its running totals follow each other"
        raise InputError(files[0].source, cause, "Add the scans before it, or correct readings under [radar]")
    return [
        _differenced(files, own.sort_values("position"), step, spec) for _, own in usable.groupby("owner")
    ]


def _starts(file: ScanFile, spec: RadarSpec) -> pd.DatetimeIndex:
    if spec.resets_at:
        return last_resets(file.stamps, pd.Timedelta(f"{spec.resets_at.split()[0]}:00"))
    return (
        file.since if file.since is not None else pd.DatetimeIndex([pd.NaT] * len(file.stamps)).as_unit("ns")
    )


def last_resets(stamps: pd.DatetimeIndex, time_of_day: pd.Timedelta = pd.Timedelta(0)) -> pd.DatetimeIndex:
    """A total that is stamped at the time of the reset is the whole day's."""
    return (stamps - time_of_day).ceil("D") - pd.Timedelta(days=1) + time_of_day


def _differenced(
    files: Sequence[ScanFile], scans: pd.DataFrame, step: pd.Timedelta, spec: RadarSpec
) -> ScanFile:
    file = files[scans.owner.iloc[0]]
    earlier = {int(owner): files[owner] for owner in scans.owner_before.unique() if owner != _NO_SCAN}
    columns = scans[["position", "owner_before", "position_before"]].to_numpy()
    read = _Rises(
        file.read,
        {owner: f.read for owner, f in earlier.items()},
        columns,
        scans.since.isna().to_numpy(),
        spec,
    )
    return replace(
        file, stamps=pd.DatetimeIndex(scans.end), read=read, stamp="end", step=step, since=None,
        notes=(*file.notes, Note("read", "The radar's rain is taken as the rise of its running totals.")),
        key=key_of(file.key, columns.tobytes(), *(other.key for other in earlier.values())),
    )  # fmt: skip


@dataclass(frozen=True)
class _Rises:
    read: ScanReader
    earlier: dict[int, ScanReader]
    scans: np.ndarray
    """For each step its position in the file, and the file and position of the total before it."""
    may_reset: np.ndarray
    spec: RadarSpec

    def __call__(self, positions: np.ndarray, window: Window) -> np.ndarray:
        own, owners, places = self.scans[positions].T
        totals = self._totals(self.read, own, window)
        before = np.zeros_like(totals)
        for owner in np.unique(owners[owners != _NO_SCAN]):
            wanted, order = np.unique(places[owners == owner], return_inverse=True)
            before[owners == owner] = self._totals(self.earlier[owner], wanted, window)[order]
        fallen = np.sum(totals < before * (1 - 10 * _WOBBLE), axis=(1, 2))
        before[self.may_reset[positions] & (fallen > _FELL_SHARE * np.sum(before > 0, axis=(1, 2)))] = 0
        # The study's own packing is undone once more further on.
        return (np.maximum(totals - before, 0) - self.spec.offset) / self.spec.gain

    def _totals(self, read: ScanReader, positions: np.ndarray, window: Window) -> np.ndarray:
        stored = read(positions, window)
        totals = stored * np.float32(self.spec.gain) + np.float32(self.spec.offset)
        is_code = (totals < -1e-6) | (stored == np.float32(self.spec.nodata or np.nan))
        return np.where(is_code, np.float32(np.nan), totals)
