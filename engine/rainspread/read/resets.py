"""Totals that run, and start again by the clock."""

from dataclasses import replace

import numpy as np

from rainspread.model.notes import Note
from rainspread.read.record import Record

_HOUR, _DAY = 3600, 86400
_LEAST_RESETS = 3


def clock_resets(seconds: np.ndarray, totals: np.ndarray) -> np.ndarray | None:
    """Which of these ordered readings begin a new day's or hour's total. None if they keep to no such clock."""
    changes = np.diff(totals)
    falls = changes < -0.02 * np.abs(totals[:-1]) - 1e-9
    if falls.sum() < _LEAST_RESETS or (changes > 0).sum() < 1.5 * falls.sum():
        return None
    for period in (_DAY, _HOUR):
        if np.median(np.diff(seconds)) > period / 3:
            continue
        # The last reading of a period stands at its end.
        phases, counts = np.unique(seconds[:-1][falls] % period, return_counts=True)
        begins = np.diff((seconds - phases[counts.argmax()] - 1) // period) > 0
        if begins[falls].mean() >= 0.9 and falls[begins & (totals[:-1] > 0)].mean() >= 0.6:
            return np.insert(begins, 0, False)
    return None


def routine_reports(record: Record) -> Record:
    """An airport's hourly reports. Those between them give the total so far, which the next one includes."""
    record = record.at(np.flatnonzero(np.isfinite(record.values)))
    record = record.at(np.argsort(record.stamps.asi8, kind="stable"))
    minutes, months = record.stamps.minute.to_numpy(), record.stamps.to_numpy().astype("datetime64[M]")
    falls_next = np.diff(record.values, append=np.inf) < 0
    routine = np.zeros(minutes.size, bool)
    for month in np.unique(months):  # a station's minute changes over the years
        own = months == month
        routine[own] = minutes[own] == _routine_minute(minutes[own], falls_next[own])
    if routine.all():
        return record
    text = f"{record.source.name}: only the hourly reports count; those between them give the total so far."
    return replace(record.at(routine), notes=(*record.notes, Note("read", text)))


def _routine_minute(minutes: np.ndarray, falls_next: np.ndarray) -> int:
    """Of the minutes that most hours have, the one after which totals fall. Five-minute reports are on round ones."""
    reports, falls = np.bincount(minutes, minlength=60), np.bincount(minutes, falls_next, 60)
    usual = np.flatnonzero(2 * reports >= reports.max())
    return int(max(usual, key=lambda minute: (falls[minute], minute % 5 > 0, reports[minute], minute)))
