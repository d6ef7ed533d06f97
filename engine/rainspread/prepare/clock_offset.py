"""Whether the gauges' clock is out against the radar's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import grid_of
from rainspread.model.notes import Note, Notes
from rainspread.model.rain import WET_MM_H, step_of, times_of
from rainspread.model.times import HOUR
from rainspread.numerics.smoothing import blurred, read_at
from rainspread.prepare.accumulate import accumulate_gauges
from rainspread.prepare.displacement import REACH_KM, Agreement, shifts_within, wettest_steps

FALL_MINUTES = 5
"""Rain takes about this long to fall from the beam, so an offset this small is none."""
_MINUTE = pd.Timedelta(minutes=1)
_FINE_REACH = 2 * HOUR
_REACH = 14 * HOUR
"""The farthest time zone."""
_DISTRICT_M = 15_000.0
_LEAST_CASES = 4
_STANDARD_ERRORS = 1.8
_NEAR = 30 * _MINUTE
_LEAST_UNITS = 8
_LEAST_OVERLAP = 0.4
_LEAST_CORRELATION = 0.3
_MOST_SHIFTS_A_SIDE = 5
_SMOOTHING_M = 1000.0


@dataclass(frozen=True)
class ClockOffset:
    """The result of `find_clock_offset`."""

    minutes: float = 0.0
    """How much too late the gauges' stamps are. It is zero unless it helps at gauges left out."""
    correlation: pd.Series | None = None
    """Of the square roots of depths, by offset in minutes, each at the displacement that suits it best."""

    @property
    def words(self) -> str:
        return f"{abs(self.minutes):g} minutes too {'late' if self.minutes > 0 else 'early'}"

    def notes(self, applied_minutes: float) -> Notes:
        """It was found in stamps that had been moved by `applied_minutes` already."""
        text = (
            f"The gauges' stamps seem to be {self.words} for the radar's. Check the time zone and stamp of "
            f"both, or set clock_offset_minutes to {applied_minutes + self.minutes:g}."
        )
        return (Note("read", text),) if self.minutes else ()


def on_corrected_clock(gauges: Gauges, offset_minutes: float) -> Gauges:
    times = times_of(gauges.depth) - pd.Timedelta(seconds=round(60 * offset_minutes))
    return replace(gauges, depth=gauges.depth.assign_coords(time=times))


def find_clock_offset(
    radar: xr.DataArray, gauges: Gauges | Sequence[Gauges], *, reach_km: float = REACH_KM
) -> ClockOffset:
    """Find the offset of the gauges' clock at which the square roots of their depths correlate best with the
    radar's.

    Moving rain makes a misplaced grid look like a wrong clock, so each offset is tried at every displacement.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step, `(time, y, x)`, and gauges on their own clocks.
    reach_km
        The largest displacement along each axis.

    Returns
    -------
    The offset in `minutes`, a whole number of gauge steps, and the `correlation` at each offset.
    """
    step, grid = step_of(radar), grid_of(radar)
    groups = [g for g in ([gauges] if isinstance(gauges, Gauges) else gauges) if len(g) and g.step <= step]
    if not groups:
        return ClockOffset()
    steps = wettest_steps(radar.values, sum(map(len, groups)))
    offsets = _offsets(max(groups, key=len).step)
    ends = times_of(radar)[steps].to_numpy() + offsets.to_numpy()[:, None]
    distinct, places = np.unique(ends, return_inverse=True)
    caught = accumulate_gauges(groups, pd.DatetimeIndex(distinct), step)
    if not len(caught):
        return ClockOffset()
    depths = caught.depth.values[places.reshape(ends.shape)]
    fields, cells = (
        blurred(radar.values[steps], grid, _SMOOTHING_M),
        grid.cell_of(*positions(caught.depth, grid).T),
    )
    readings = np.array(
        [read_at(fields, *cells, s) for s in shifts_within(grid, reach_km, _MOST_SHIFTS_A_SIDE)]
    )
    table = _correlations(depths.reshape(len(depths), -1), readings.reshape(len(readings), -1))
    best_shift, correlation = table.argmax(1), table.max(1)
    minutes = np.asarray(offsets / _MINUTE)
    curve = pd.Series(correlation, minutes)[correlation > -1]
    plain = int(np.argmax(np.where(np.abs(minutes) <= FALL_MINUTES, correlation, -2)))
    best = int(correlation.argmax())
    if best == plain or correlation[best] < _LEAST_CORRELATION:
        return ClockOffset(0.0, curve)
    wet = np.isfinite(depths[best]) & (readings[best_shift[best]] >= 2 * WET_MM_H * (step / HOUR))
    cases = _independent_cases(wet, positions(caught.depth, grid), step)
    if not _beyond_chance(correlation[best], max(correlation[plain], 0), cases, abs(offsets[best])):
        return ClockOffset(0.0, curve)
    # Both are judged on the same steps. If the clock as it stands has too few, it has no case.
    shared = np.isfinite(depths[plain] + depths[best])
    pairs = [(np.where(shared, depths[one], np.nan), readings[best_shift[one]]) for one in (plain, best)]
    helps = correlation[plain] <= -1 or Agreement.of_pairs(map(_in_enough_units, pairs)).best(0) == 1
    return ClockOffset(float(minutes[best]) if helps else 0.0, curve)


def _offsets(gauge_step: pd.Timedelta) -> pd.TimedeltaIndex:
    """A part of a step would average two readings, and that alone would raise the correlation."""
    fine, coarse = (gauge_step * -(-least // gauge_step) for least in (5 * _MINUTE, 30 * _MINUTE))
    ahead = {fine * n for n in range(_FINE_REACH // fine + 1)}
    ahead |= {coarse * n for n in range(max(_REACH // coarse, 1) + 1)}
    return pd.TimedeltaIndex(sorted(ahead | {-offset for offset in ahead}))


def _correlations(gauge: np.ndarray, radar: np.ndarray) -> np.ndarray:
    """`(offset, shift)` from `(offset, pair)` and `(shift, pair)`; -1 where too little is shared or nothing varies."""
    known = (np.isfinite(gauge) & np.isfinite(radar[0])).astype(np.float32)
    g, r = (np.sqrt(np.maximum(np.nan_to_num(depth), 0)) for depth in (gauge, radar))
    g *= known
    count = known.sum(1, keepdims=True)
    pairs = np.maximum(count, 1)
    mean_g, mean_r = g.sum(1, keepdims=True) / pairs, known @ r.T / pairs
    gauge_variance = (g * g).sum(1, keepdims=True) / pairs - mean_g**2
    radar_variance = known @ (r * r).T / pairs - mean_r**2
    usable = (count >= _LEAST_OVERLAP * count.max()) & (np.minimum(gauge_variance, radar_variance) > 1e-5)
    scale = np.sqrt(np.where(usable, gauge_variance * radar_variance, 1))
    return np.where(usable, (g @ r.T / pairs - mean_g * mean_r) / scale, -1)


def _independent_cases(wet: np.ndarray, points: np.ndarray, step: pd.Timedelta) -> float:
    """Roughly: near gauges see one shower, and short steps see it several times."""
    districts = np.unique((points - points.min(0)) // _DISTRICT_M, axis=0, return_inverse=True)[1].ravel()
    steps, stations = np.nonzero(wet)
    return np.unique(steps * len(points) + districts[stations]).size * min(step / HOUR, 1) ** 0.5


def _beyond_chance(best: float, plain: float, cases: float, offset: pd.Timedelta) -> bool:
    """After Fisher's test of two correlations. A near offset shares much of its chance with none at all."""
    gain = np.arctanh(min(best, 0.999)) - np.arctanh(min(plain, 0.999))
    return cases >= _LEAST_CASES and gain * (cases - 2) ** 0.5 > _STANDARD_ERRORS * min(offset / _NEAR, 1)


def _in_enough_units(pair: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """With few gauges to leave out, stretches of each one's record are left out in their place."""
    steps, gauges = pair[0].shape
    parts = min(-(-_LEAST_UNITS // gauges), steps)
    gauge, radar = (np.hstack(np.split(depth[: steps // parts * parts], parts)) for depth in pair)
    return gauge, radar
