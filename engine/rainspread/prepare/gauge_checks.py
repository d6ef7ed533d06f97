"""Gauges that are probably wrong.

Rain is so uneven that no one reference is enough: a reading is rechecked only if the radar for some kilometres
round and the nearest gauges both speak against it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.gauges import Gauges
from rainspread.model.grid import Grid
from rainspread.model.notes import counted
from rainspread.model.rain import span_of, step_of, times_of
from rainspread.model.times import DAY, HOUR, Period, format_duration
from rainspread.prepare.accumulate import accumulate
from rainspread.prepare.flags import Fault, Flag, without_faults
from rainspread.prepare.references import References

_LEAST_CLOCK_TIME = 12 * HOUR
_FARTHEST_ZONE = 14 * HOUR
_MOST_IN_AN_HOUR_MM = 250.0
_MOST_GROWTH = 0.475
"""Three fifths of the envelope of world records, 422 mm times hours to this power (Jennings, 1950)."""
_TIP_MM = 0.3
_LEAST_SPIKE_MM = 5.0
_SPIKE_TIMES = 3.0
_LEAST_MISSED_MM = 4.0
_LEAST_MISSED_STEPS = 3
_TRICKLE = 0.1
_LEAST_COMPARED_MM = 8.0
_LEAST_COMPARED_TIME = 4 * HOUR
_TIMES_THE_RADAR = 2.3
_TIMES_THE_NEIGHBOURS = 1.9
_TIMES_EACH_STEP = 2.0
_TRACE_MM = 0.05


def check_gauges(
    gauges: Gauges | Sequence[Gauges], radar: xr.DataArray, *, grid: Grid | None = None
) -> tuple[Flag, ...]:
    """Find the faults of gauges, with the radar and their neighbours as witnesses.

    Parameters
    ----------
    gauges
        One group or several, each on its own clock. Those slower than the radar are checked at their own step.
    radar, grid
        Depths in mm a step, `(time, y, x)`. With its `grid`, it may hold only the cells round the gauges,
        `(time, cell)`.

    Returns
    -------
    A `Flag` for each fault within the radar's time.
    """
    span, step = span_of(radar), step_of(radar)
    groups = [gauges] if isinstance(gauges, Gauges) else list(gauges)
    groups = [Gauges(g.depth.isel(time=_within(times_of(g.depth), span))) for g in groups]
    groups = [group for group in groups if group.depth.size]
    flags = _flags([group for group in groups if group.step <= step], radar, grid)
    for slow in (group for group in groups if group.step > step):
        flags += _flags([slow], accumulate(radar, slow.step, ends=times_of(slow.depth)), grid)
    return tuple(sorted(flags, key=lambda flag: flag.gauge))


def _flags(groups: Sequence[Gauges], radar: xr.DataArray, grid: Grid | None) -> list[Flag]:
    """A fault is taken out before the next is looked for, lest it count twice or speak against a neighbour."""
    flags: list[Flag] = []
    references, records = None, []
    for check in (_impossible, _totals, _stuck, _duplicates, _clocks, _spikes, _blocked, _disagreeing):
        if not groups:
            break
        if references is None:
            references = References.of(groups, radar, grid)
            records = _records(groups, references)
        if found := list(check(records, references)):
            flags += found
            groups, references = without_faults(groups, found)[0], None
    return flags


@dataclass(frozen=True)
class _Record:
    """One gauge's own readings."""

    name: str
    station: int
    """Its place among the references."""
    depth: np.ndarray
    times: pd.DatetimeIndex
    step: pd.Timedelta
    steps: np.ndarray
    """The references' step that holds each reading."""

    def flag(self, fault: Fault, reason: str, faulty: np.ndarray | None = None) -> Flag:
        runs = () if faulty is None else _runs(faulty)
        spans = (Period(self.times[run.start] - self.step, self.times[run.stop - 1]) for run in runs)
        return Flag(self.name, fault, reason, tuple(spans))

    def when(self, reading: int | np.integer) -> str:
        return f"{self.times[reading]:%Y-%m-%d %H:%M} UTC"


def _records(groups: Sequence[Gauges], references: References) -> list[_Record]:
    stations = {name: station for station, name in enumerate(references.names)}
    records = []
    for group in groups:
        times, step, depths = times_of(group.depth), group.step, group.depth.values.T
        steps = references.steps_of(times)
        own = zip(group.names, depths, strict=True)
        records += [_Record(name, stations[name], depth, times, step, steps) for name, depth in own]
    return records


def _impossible(records: Sequence[_Record], _references: References) -> Iterator[Flag]:
    for record in records:
        most = _MOST_IN_AN_HOUR_MM * (record.step / HOUR) ** _MOST_GROWTH
        if (negative := record.depth < 0).any():
            reason = f"It has {counted(negative.sum(), 'negative reading')}, down to {record.depth[negative].min():g} mm."
            yield record.flag("negative", reason, negative)
        if (huge := record.depth > most).any():
            worst = np.nanargmax(record.depth)
            reason = (
                f"It has {counted(huge.sum(), 'reading')} over the {most:.0f} mm that can fall in "
                f"{format_duration(record.step)}, up to {record.depth[worst]:g} mm at {record.when(worst)}."
            )
            yield record.flag("range", reason, huge)


def _totals(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """Such as one total a day, with zeros between, among gauges that report every five minutes."""
    for record in records:
        wet = np.flatnonzero(record.depth > 0)
        if wet.size < 2 or record.depth[wet].max() < 1:
            continue
        apart = int(np.gcd.reduce(np.diff(wet))) * record.step
        is_regular = apart % DAY == pd.Timedelta(0) and (wet.size > 2 or record.step < HOUR)
        is_regular |= apart >= 3 * record.step and wet.size >= 6
        if is_regular and record.step < DAY and np.nansum(references.mean[:, record.station]) > 0:
            reason = (
                f"All of its rain comes in {wet.size} readings, at multiples of {format_duration(apart)} apart, "
                f"so they look like totals and not steps of {format_duration(record.step)}."
            )
            yield record.flag("totals", reason)


def _stuck(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """Steady rain repeats a value too, so the radar must show that the rain was not steady."""
    for record in records:
        repeats = (record.depth[1:] == record.depth[:-1]) & (record.depth[1:] > 0)
        if repeats.sum() < 5:
            continue
        faulty, longest = np.zeros(record.depth.size, bool), slice(0, 0)
        for run in _runs(repeats):
            readings, value = slice(run.start, run.stop + 1), float(record.depth[run.start])
            count = run.stop + 1 - run.start
            if count < (12 if value <= _TIP_MM else 6) or count * record.step < 1.5 * HOUR:
                continue
            steps, steady = np.unique(record.steps[readings]), value * (references.step / record.step)
            least, most = (radar[steps, record.station] for radar in (references.least, references.most))
            seen = references.mean[steps, record.station]
            varies = value > _TIP_MM and count >= 10 and seen.max() > 2 * seen.min()
            if varies or np.mean((most < steady / 3) | (least > steady * 3)) >= 1 / 3:
                faulty[readings] = True
                longest = max(longest, readings, key=lambda some: some.stop - some.start)
        if faulty.any():
            reason = (
                f"It reads {record.depth[longest.start]:g} mm {longest.stop - longest.start} times running from "
                f"{record.when(longest.start)}, though the radar shows no such steady rain."
            )
            yield record.flag("stuck", reason, faulty)


def _duplicates(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """Of gauges with the same readings, the one that agrees best with the radar stays."""
    alike: dict[bytes, list[_Record]] = {}
    for record in records:
        if (record.depth > 0).any():
            alike.setdefault(np.nan_to_num(record.depth).tobytes(), []).append(record)
    misfit = np.nansum(np.abs(references.gauge - references.mean), 0)
    for same in alike.values():
        first, *copies = sorted(same, key=lambda record: misfit[record.station])
        wet = first.depth[first.depth > 0]
        for copy in copies:
            pair = [first.station, copy.station]
            apart_m = float(np.hypot(*np.diff(references.points[pair], axis=0)[0]))
            rain_differs = not np.allclose(
                references.mean[:, pair[0]], references.mean[:, pair[1]], rtol=0.05, equal_nan=True
            )
            if apart_m < 1 or (wet.size >= 5 and np.unique(wet).size >= 3 and rain_differs):
                where = "in the same place" if apart_m < 1 else f"{apart_m / 1000:.1f} km away"
                yield copy.flag("duplicate", f"All of its readings are those of {first.name}, {where}.")


def _clocks(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """One logger on its own time. An offset that the neighbours share is the whole network's, and no flag."""
    most = min(_FARTHEST_ZONE // references.step, len(references.ends) // 3)
    if references.step > HOUR or len(references.ends) * references.step < _LEAST_CLOCK_TIME:
        return
    lags = np.arange(-most, most + 1)
    gauge = np.sqrt(np.nan_to_num(references.gauge))
    near = np.array([gauge[:, some].sum(1) for some in references.neighbours]).T.reshape(gauge.shape)
    by_radar, by_neighbours = (
        np.array([_likeness(gauge, np.roll(reference, lag, 0)) for lag in lags])
        for reference in (np.sqrt(np.nan_to_num(references.mean)), near)
    )
    for record in records:
        radar, neighbours = by_radar[:, record.station], by_neighbours[:, record.station]
        best = int(radar.argmax())
        is_plain = radar[best] > 0.7 and 1 - radar[most] > max(2 * (1 - radar[best]), 0.25)
        is_wet = np.count_nonzero(references.gauge[:, record.station] >= _TIP_MM) >= 5
        if is_plain and is_wet and 1 - neighbours[most] > 1.5 * (1 - neighbours[best]):
            offset = format_duration(abs(int(lags[best])) * references.step)
            reason = (
                f"Its rain comes about {offset} {'after' if lags[best] > 0 else 'before'} that of the radar and "
                f"its neighbours. Moved, its correlation with the radar goes from {radar[most]:.2f} to {radar[best]:.2f}."
            )
            yield record.flag("clock", reason)


def _spikes(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """The steps before and after count as references, in case a clock is out."""
    radar, caught = map(_most_nearby_in_time, (references.most, np.nan_to_num(references.gauge)))
    for record in records:
        station, near = record.station, references.neighbours[record.station]
        others = caught[:, near].max(1, initial=0)
        expected = np.maximum(radar[:, station], others)
        # Where the radar is unknown, neighbours alone must be surer.
        expected = np.where(np.isnan(expected) & (near.size >= 3), 3 * others + _LEAST_SPIKE_MM, expected)
        limit = _LEAST_SPIKE_MM + _SPIKE_TIMES * expected
        faulty = record.depth > limit[record.steps]
        if record.step <= references.step / 4:
            # A real downpour builds up and dies down, so a lone reading need only top the references' whole step.
            beside = np.convolve(np.nan_to_num(record.depth), [1, 0, 1])[1:-1]
            faulty |= (record.depth > _LEAST_SPIKE_MM + expected[record.steps]) & (record.depth > 5 * beside)
        rest = np.bincount(record.steps, np.where(faulty, 0, np.nan_to_num(record.depth)), len(limit))
        faulty |= (rest > limit)[record.steps]
        if faulty.any():
            totals = np.bincount(record.steps, np.where(faulty, np.nan_to_num(record.depth), 0))
            worst = int(totals.argmax())
            peak = np.argmax(np.where(record.steps == worst, np.nan_to_num(record.depth), 0))
            more = np.count_nonzero(totals) - 1
            reason = (
                f"It reads {totals[worst]:.1f} mm at {record.when(peak)}, when neither the radar round it nor a "
                f"neighbour has over {np.fmax(radar[worst, station], others[worst]):.1f} mm in "
                f"{format_duration(references.step)}."
            )
            reason += f" It does the like {counted(more, 'more time')}." if more else ""
            yield record.flag("spike", reason, faulty)


def _blocked(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """A spell with nothing, or only a trickle, while it rains all round."""
    for record in records:
        station = record.station
        gauge, least, mean = (
            depth[:, station] for depth in (references.gauge, references.least, references.mean)
        )
        blocked, missed, caught = np.zeros(gauge.size, bool), 0.0, 0.0
        for run in _runs(~(gauge > _TRICKLE * np.nan_to_num(mean))):
            steps = np.arange(run.start, run.stop)[np.isfinite(gauge[run] + mean[run])]
            wet = np.count_nonzero(mean[steps] >= _TIP_MM)
            # A short spell may be a shower that passed by, and must hold more.
            lasts = run.stop == gauge.size or wet * references.step >= _LEAST_MISSED_STEPS * HOUR
            needed = _LEAST_MISSED_MM * (1 if lasts and wet >= _LEAST_MISSED_STEPS else 2.5)
            if not wet or mean[steps].sum() < needed:
                continue
            near = references.at_neighbours(station, steps)
            # Without neighbours the radar, which may be seeing clutter, must say twice as much.
            second = np.median(near) if near.size >= 2 else least[steps].sum() / 2
            referenced = min(second, 2 * least[steps].sum())
            # Not one tip from then on is stronger evidence than a trickle.
            is_dead = (
                run.stop == gauge.size
                and wet >= _LEAST_MISSED_STEPS
                and near.size >= 2
                and not gauge[steps].any()
            )
            if referenced >= (needed / 3 if is_dead else needed + gauge[steps].sum() / _TRICKLE / 2):
                blocked[run] = True
                missed, caught = missed + mean[steps].sum(), caught + gauge[steps].sum()
        if blocked.any():
            faulty = blocked[record.steps]
            first, last = np.flatnonzero(faulty)[[0, -1]]
            spells = f"in {count} spells " if (count := len(_runs(blocked))) > 1 else ""
            reason = (
                f"It caught {caught:.1f} mm {spells}from {record.when(first)} to {record.when(last)}, "
                f"while about {missed:.0f} mm fell round it."
            )
            yield record.flag("blocked", reason, None if faulty.all() else faulty)


def _disagreeing(records: Sequence[_Record], references: References) -> Iterator[Flag]:
    """Step after step it is far from the radar, when its neighbours are not, and it is far from them too."""
    known = np.isfinite(references.gauge + references.mean)
    caught, seen = (np.where(known, depth, 0) for depth in (references.gauge, references.mean))
    ratios = caught.sum(0) / np.where(seen.sum(0) >= _LEAST_MISSED_MM, seen.sum(0), np.nan)
    for record in records:
        station, steps = record.station, known[:, record.station]
        total, radar = caught[:, station].sum(), seen[:, station].sum()
        wet = np.maximum(caught[:, station], seen[:, station]) >= _TIP_MM
        # In one downpour a sound gauge can catch several times what all its references say.
        if (
            max(total, radar) < _LEAST_COMPARED_MM
            or wet.sum() * min(references.step, HOUR) < _LEAST_COMPARED_TIME
        ):
            continue
        if (near := references.at_neighbours(station, steps)).size < 2:
            continue
        if np.isfinite(theirs := ratios[references.neighbours[station]]).sum() < 2:
            continue
        local = float(np.nanmedian(theirs))
        # The middle step's ratio, which no single downpour moves, must be out as well as the total's.
        own, expected = caught[wet, station], local * seen[wet, station]
        typical = np.median((own + _TRACE_MM) / (expected + _TRACE_MM))
        most = max(_TIMES_THE_RADAR * local * radar, _TIMES_THE_NEIGHBOURS * np.median(near))
        least = min(local * radar / _TIMES_THE_RADAR, np.median(near) / _TIMES_THE_NEIGHBOURS)
        if (total > most and typical > _TIMES_EACH_STEP) or (
            total < least and typical < 1 / _TIMES_EACH_STEP
        ):
            reason = (
                f"It caught {total:.1f} mm, against {radar:.1f} mm by the radar round it and "
                f"{np.median(near):.1f} mm at its middling neighbour."
            )
            yield record.flag("disagreement", reason)


def _likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The correlation of each pair of columns; 0 where one is flat."""
    first, second = first - first.mean(0), second - second.mean(0)
    return (first * second).sum(0) / np.sqrt((first**2).sum(0) * (second**2).sum(0) + 1e-12)


def _within(times: pd.DatetimeIndex, span: Period) -> slice:
    return slice(*times.searchsorted([span.start, span.end], "right"))


def _runs(mask: np.ndarray) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _most_nearby_in_time(depth: np.ndarray) -> np.ndarray:
    """Of each step and the two beside it. It is unknown where the step itself is."""
    most = depth.copy()
    most[1:] = np.fmax(most[1:], depth[:-1])
    most[:-1] = np.fmax(most[:-1], depth[1:])
    return np.where(np.isnan(depth), np.nan, most)
