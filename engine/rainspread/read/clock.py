"""Stamps as they come (unordered, repeated, a little late) onto a regular clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.times import format_duration

_MOST_STEPS = 20_000_000
_ROUND_SECONDS = (3600, 300, 60, 30, 1)


@dataclass(frozen=True)
class Clock:
    times: pd.DatetimeIndex
    step: pd.Timedelta
    origin: np.ndarray
    """For each time, the position of its stamp in the input; -1 in a gap."""
    notes: Notes

    def arrange(self, values: np.ndarray) -> np.ndarray:
        """Rows that went with the input stamps, in the clock's order and NaN in its gaps."""
        arranged = np.asarray(values, float)[self.origin]
        arranged[self.origin < 0] = np.nan
        return arranged


def usual_step(stamps: pd.DatetimeIndex) -> pd.Timedelta | None:
    """The commonest spacing, blind to a few seconds of jitter; None for a single stamp."""
    gaps = np.diff(np.unique(stamps.as_unit("s").asi8))
    if not gaps.size:
        return None
    minutes = np.rint(gaps / 60) * 60
    rounded = np.where(np.abs(gaps - minutes) <= 0.15 * minutes, minutes, gaps)
    lengths, counts = np.unique(rounded, return_counts=True)
    return pd.Timedelta(seconds=lengths[np.argmax(counts)])


def regular_clock(stamps: pd.DatetimeIndex, step: pd.Timedelta, *, source: object, what: str) -> Clock:
    """Of several stamps in one slot, the nearest is kept, and of equals the last."""
    seconds, length = stamps.as_unit("s").asi8, int(step.total_seconds())
    start = _phase(seconds, length)
    slots = np.rint((seconds - start) / length).astype(np.int64)
    start, slots = start + slots.min() * length, slots - slots.min()
    if slots.max() > _MOST_STEPS:
        cause = (
            f"its times run from {stamps.min()} to {stamps.max()}, too many steps of {format_duration(step)}"
        )
        raise InputError(source, cause, "Look for a mistyped date, or split the record")
    offsets = np.abs(seconds - start - slots * length)
    origin = np.full(slots.max() + 1, -1)
    order = np.argsort(-offsets, kind="stable")
    origin[slots[order]] = order
    kept = origin[origin >= 0]
    notes = []
    if repeated := len(stamps) - kept.size:
        notes.append(
            Note("dropped", f"Left out {counted(repeated, what)} with a time that was taken already.")
        )
    if moved := np.count_nonzero(offsets[kept]):
        text = f"Moved {counted(moved, what)} by up to {offsets[kept].max()} s onto a regular clock."
        notes.append(Note("read", text))
    times = pd.date_range(
        pd.Timestamp(start, unit="s"), periods=origin.size, freq=step, unit="ns", name="time"
    )
    return Clock(times, step, origin, tuple(notes))


def _phase(seconds: np.ndarray, length: int) -> int:
    """Where in a step the stamps fall, as round a number as their scatter allows."""
    within = (seconds - seconds[0] + length // 2) % length - length // 2
    phase = seconds[0] + np.median(within)
    slack = min(0.1 * length, 30)
    return next(
        int(round(phase / size) * size)
        for size in _ROUND_SECONDS
        if abs(round(phase / size) * size - phase) <= max(slack, 0.5)
    )


def to_utc(stamps: pd.DatetimeIndex, timezone: str, *, source: object) -> pd.DatetimeIndex:
    """Clock times of a zone as UTC. A repeated autumn hour is told apart by the order of the rows."""
    try:
        return stamps.tz_localize(timezone, ambiguous="infer").tz_convert(None)
    except Exception as error:  # the class differs between versions of pandas
        remedy = "Check timezone; a logger that ignores summer time needs a fixed zone such as Etc/GMT-1"
        raise InputError(
            source, f"a time does not fit {timezone} ({str(error).split('.')[0]})", remedy
        ) from None
