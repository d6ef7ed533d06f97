"""Stamps as they come (unordered, repeated, a little late) onto a regular clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.times import HOUR, format_duration
from rainspread.read import limits
from rainspread.read.faults import Question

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


def gaps_between(stamps: pd.DatetimeIndex) -> np.ndarray:
    """Seconds from each different stamp to the next."""
    gaps = np.diff(np.sort(stamps.as_unit("s").asi8, kind="stable"))
    return gaps[gaps > 0]


def usual_step(stamps: pd.DatetimeIndex) -> pd.Timedelta | None:
    """The commonest spacing, blind to a few seconds of jitter; None for a single stamp."""
    gaps = gaps_between(stamps)
    if not gaps.size:
        return None
    minutes = np.rint(gaps / 60) * 60
    rounded = np.where(np.abs(gaps - minutes) <= 0.15 * minutes, minutes, gaps)
    lengths, counts = np.unique(rounded, return_counts=True)
    if 2 * counts.max() <= gaps.size:  # read by hand, at about the same time each day
        for length in (86400, 3600):
            if np.mean(np.abs(gaps - length) <= 0.15 * length) > 0.7:
                return pd.Timedelta(seconds=length)
    return pd.Timedelta(seconds=lengths[np.argmax(counts)])


def regular_clock(stamps: pd.DatetimeIndex, step: pd.Timedelta, *, source: object, what: str) -> Clock:
    """Of several stamps in one slot, the nearest is kept, and of equals the last."""
    seconds, length = stamps.as_unit("s").asi8, int(step.total_seconds())
    if 28 <= step.days <= 31:
        raise InputError(
            source, "its step is a month, and months differ in length", "Use daily or shorter steps"
        )
    start = _phase(seconds, length)
    slots = np.rint((seconds - start) / length).astype(np.int64)
    start, slots = start + slots.min() * length, slots - slots.min()
    if slots.max() > limits.CLOCK_STEPS:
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


def to_utc(
    stamps: pd.DatetimeIndex,
    timezone: str,
    *,
    source: object,
    section: str,
    repeated_hour: str | None = None,
    groups: np.ndarray | None = None,
    needed: np.ndarray | None = None,
) -> pd.DatetimeIndex:
    """Clock times of a zone as UTC. The repeated autumn hour is told apart by the order of each group's rows.

    A time that is not `needed` becomes NaT where it would be a fault.
    """
    if timezone == "UTC":
        return stamps
    summer, winter = (
        stamps.tz_localize(timezone, ambiguous=np.full(len(stamps), is_summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy(copy=True)
        for is_summer in (True, False)
    )
    first, second = np.minimum(summer, winter), np.maximum(summer, winter)
    needed = stamps.notna() if needed is None else needed & stamps.notna()
    groups = np.zeros(len(stamps), int) if groups is None else groups
    if (skipped := np.isnat(first) & needed).any():
        # The step that ends as the clocks go forward may be stamped with either time.
        forward = stamps[skipped].tz_localize(timezone, nonexistent="shift_forward")
        if (stamps[skipped] != stamps[skipped].floor("h")).any() or forward.tz_localize(None).isin(
            stamps
        ).any():
            cause = (
                f"{stamps[skipped][0]:%Y-%m-%d %H:%M} does not exist in {timezone}, whose clocks went forward"
            )
            fixed = f"UTC{(stamps[skipped][0] - pd.Timedelta(days=1)).tz_localize(timezone).utcoffset() / HOUR:+g}"
            remedy = f'If the logger ignores summer time, set timezone under [{section}] to "{fixed}"'
            raise Question(source, cause, remedy).asking(
                f"{section}.timezone", "Which clock does the logger keep?", [fixed, "UTC"], open_ended=True
            )
        first[skipped] = second[skipped] = forward.tz_convert(None)
    twice = np.flatnonzero(first < second)
    backwards = np.count_nonzero(np.diff(stamps.asi8) < 0) > np.count_nonzero(np.diff(stamps.asi8) > 0)
    for rows in pd.Series(twice).groupby([groups[twice], stamps[twice].year]).indices.values():
        rows = twice[rows][:: -1 if backwards else 1]
        late = _second_time_round(stamps[rows])
        if late is None and not repeated_hour and needed[rows].any():
            cause = f"{stamps[rows[0]]:%Y-%m-%d %H:%M} came twice in {timezone}, and the rows do not show which is meant"
            remedy = f'Set repeated_hour under [{section}] to "first" or "second", or correct timezone'
            raise Question(source, cause, remedy).asking(
                f"{section}.repeated_hour",
                f"The clocks went back, so {stamps[rows[0]]:%H:%M on %d %B %Y} came twice. Which is meant?",
                ["first", "second"],
            )
        first[rows] = np.where(repeated_hour == "second" if late is None else late, second[rows], first[rows])
    return pd.DatetimeIndex(first)


def _second_time_round(stamps: pd.DatetimeIndex) -> np.ndarray | None:
    """Which of these times of a repeated hour are the later ones; None if their order does not show it."""
    steps = np.diff(stamps.asi8)
    for turns in (steps < 0, steps <= 0):
        if np.count_nonzero(turns) == 1:
            return np.arange(len(stamps)) > turns.argmax()
    return stamps.duplicated() if (stamps.value_counts() == 2).all() else None
