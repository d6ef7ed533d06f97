"""What the gauges said of the radar up to the origin. Nothing stamped later is read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft

from rainspread.ensemble import RealOptions, fit_real
from rainspread.estimate import external_drift_kriging
from rainspread.model.gauges import Gauges, positions, sample_at
from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import RadarRecord, is_instant, like, rate_per_unit, step_of, times_of
from rainspread.model.times import HOUR
from rainspread.nowcast.history import on_a_regular_clock
from rainspread.numerics.autoregression import AR2
from rainspread.numerics.random_fields import GaussianFields
from rainspread.numerics.smoothing import blurred
from rainspread.numerics.variogram import Variogram, wrapped_distances
from rainspread.prepare.accumulate import accumulate, accumulate_gauges
from rainspread.prepare.displacement import REACH_KM, Shifts, ShiftSearch, shift_words, wettest_steps
from rainspread.prepare.flags import CheckOptions, without_faults
from rainspread.prepare.gauge_checks import check_gauges

_STEP = pd.Timedelta(minutes=30)
_MERGING_STEP = pd.Timedelta(minutes=15)
_LOOK_BACK = 48 * HOUR
_MOST_VALUES = 6_000_000
_LEAST_STEPS = 2
_MEMORY_H = 3.0
_PRIOR_MM = 2.0
"""A place needs about this much recent rain before its own factor counts as much as the overall one."""
_WIDEST_FACTOR = 4.0


@dataclass(frozen=True)
class PastRain:
    """Radar and gauge depths on one clock, which ends at the gauges' last reading before the origin."""

    radar: xr.DataArray
    gauges: Gauges
    latest: Gauges
    """The last hour or so again, in shorter steps."""
    notes: Notes = ()

    @classmethod
    def until(
        cls,
        origin: pd.Timestamp,
        radar: RadarRecord,
        groups: Sequence[Gauges],
        checks: CheckOptions = CheckOptions(),
    ) -> "PastRain | None":
        """None if no sound gauge has reported. The gauges are checked on this past alone."""
        cut = [
            Gauges(group.depth.sel(time=slice(origin - _LOOK_BACK - group.step, origin))) for group in groups
        ]
        if not (reporting := [group for group in cut if group.depth.notnull().any()]):
            return None
        main = max(reporting, key=len)
        last, finest = times_of(main.depth)[-1], max(main.step, radar.step)
        step, short = (-(-length // finest) * finest for length in (_STEP, _MERGING_STEP))
        affordable = _MOST_VALUES // (radar.grid.nx * radar.grid.ny) * radar.step
        count = min(max(min(_LOOK_BACK, affordable) // step, _LEAST_STEPS), (last - radar.span.start) // step)
        if count < 1:
            return None
        ends = pd.date_range(end=last, periods=count, freq=step, unit="ns")
        scans = radar.scans(ends[0] - step - radar.step, min(last + radar.step, origin))
        depth = accumulate(scans, step, ends=ends).drop_vars("observed")
        checked, notes = without_faults(cut, check_gauges(reporting, depth), checks)
        cut = [group for group in checked if group.depth.size]
        gauges = accumulate_gauges(cut, ends, step)
        latest = accumulate_gauges(
            cut, pd.date_range(end=last, periods=max(HOUR // short, 2), freq=short, unit="ns"), short
        )
        return cls(depth, gauges, latest, notes) if sample_at(depth, gauges).notnull().any() else None

    def without(self, names: Collection[str]) -> "PastRain | None":
        gauges, latest = (
            some.where(np.array([name not in names for name in some.names], bool))
            for some in (self.gauges, self.latest)
        )
        return replace(self, gauges=gauges, latest=latest) if len(gauges) else None


@dataclass(frozen=True)
class Correction:
    """What past gauges say of the radar's bias, displacement and error. `Correction.of(scans, gauges)` fits it."""

    factor: np.ndarray
    """Merged rain over radar rain in the past few hours, `(y, x)`."""
    bias: float
    shift: Shifts
    """How far away the radar agrees best with the ground."""
    spread_db: float
    variogram: Variogram
    memory_h: float
    latest: Gauges
    notes: Notes = ()

    @classmethod
    def of(cls, scans: xr.DataArray, gauges: Gauges) -> "Correction | None":
        """From some hours of scans that end at the origin. None if no gauge has reported under them."""
        scans = on_a_regular_clock(scans)
        times = times_of(scans)
        radar = RadarRecord(
            grid_of(scans), times, step_of(scans), is_instant(scans), scans.values.__getitem__
        )
        past = PastRain.until(times[-1], radar, [gauges])
        return cls.fit(past) if past else None

    @classmethod
    def fit(cls, past: PastRain) -> "Correction":
        gauges, (shift, notes) = past.gauges, _alignment(past)
        radar = like(past.radar, shift.move(past.radar.values))
        errors = fit_real(radar, gauges, options=RealOptions(around="radar"))
        at_gauges = sample_at(radar, gauges).values
        both = np.isfinite(at_gauges + gauges.depth.values)
        age_h = np.arange(len(radar))[::-1] * (step_of(radar) / HOUR)
        bias = _ratio(gauges.depth.values, at_gauges, both * np.exp(-age_h / (8 * _MEMORY_H))[:, None])
        weights = np.exp(-age_h / _MEMORY_H).astype(np.float32)
        seen = like(radar[-1:], bias * np.tensordot(weights, np.nan_to_num(radar.values), 1)[None])
        # Where a gauge missed a step, the radar stands in for it.
        caught = weights @ np.where(both, gauges.depth.values, bias * np.nan_to_num(at_gauges))
        totals = Gauges(like(gauges.depth[-1:], np.where(both.any(0), caught, np.nan)[None]))
        merged = external_drift_kriging(seen, totals).rain.values[0]
        factor = bias * np.nan_to_num((merged + _PRIOR_MM) / (seen.values[0] + _PRIOR_MM), nan=1)
        text = (
            f"{counted(len(gauges), 'gauge')} before the origin put the rain at {bias:.2f} times the radar's."
        )
        return cls(
            np.clip(factor, 1 / _WIDEST_FACTOR, _WIDEST_FACTOR).astype(np.float32),
            bias,
            shift,
            errors.spread_db,
            errors.variogram,
            -(step_of(radar) / HOUR) / np.log(np.clip(errors.lags[0], 0.05, 0.99)),
            past.latest,
            (
                Note("read", text),
                *notes,
                *(Note(n.kind, f"Before the origin: {n.text}") for n in (*past.notes, *errors.notes)),
            ),
        )

    def applied(self, scans: np.ndarray) -> np.ndarray:
        return self.shift.move(scans) * self.factor

    def merged(self, scans: xr.DataArray) -> np.ndarray:
        """Each scan plus what kriging with external drift adds to the radar in the gauges' step round it."""
        ends = times_of(self.latest.depth)
        radar = accumulate(scans, self.latest.step, ends=ends, least_observed=0.5)
        if not len(self.latest) or not radar.notnull().any():
            return scans.values * np.float32(self.bias)
        added = np.nan_to_num(external_drift_kriging(radar, self.latest).rain.values - radar.values)
        which = np.minimum(ends.searchsorted(times_of(scans)), len(ends) - 1)
        return np.maximum(scans.values + added[which] * np.float32(rate_per_unit(radar)), 0)


@dataclass(frozen=True)
class RadarError:
    """REAL's error fields (Germann et al., 2009) for scans: factors with a mean of one."""

    fields: GaussianFields
    spread: float
    """Of the natural logarithm."""
    lag1: float
    notes: Notes

    @classmethod
    def on(
        cls, grid: Grid, step: pd.Timedelta, correction: Correction | None, *, wraps: bool = False
    ) -> "RadarError":
        """A grid that `wraps` round needs no margin."""
        usual, notes = RealOptions(), Notes()
        if correction:
            spread_db, variogram, memory_h = correction.spread_db, correction.variogram, correction.memory_h
        else:
            spread_db, variogram, memory_h = usual.spread_db, Variogram(1000 * usual.range_km), usual.memory_h
            text = f"With no gauges so far, the radar's error is taken as {spread_db:g} dB over {usual.range_km:g} km."
            notes = (Note("default", text),)
        # The nugget is the gauge's own noise, and as speckle it would pass for rain cells.
        variogram = replace(variogram, nugget=0.0)
        if wraps:
            power = fft.fft2(
                variogram.correlation(wrapped_distances(grid.shape, grid).astype(np.float32))
            ).real
            fields = GaussianFields.from_power(np.maximum(power, 0), grid.shape)
        else:
            fields = GaussianFields.on(grid, variogram)
        return cls(
            fields, float(spread_db * np.log(10) / 10), float(np.exp(-(step / HOUR) / memory_h)), notes
        )

    def factors(self, random: np.random.Generator, count: int, sign: int = 1) -> np.ndarray:
        """For `count` successive scans. A `sign` of -1 gives their mirror image."""
        noise = AR2.from_lags(self.lag1, self.lag1**2).colour(self.fields.draw(random, count))
        return np.exp(sign * self.spread * noise - self.spread**2 / 2)


def _alignment(past: PastRain) -> tuple[Shifts, Notes]:
    grid, steps = grid_of(past.radar), wettest_steps(past.radar.values, len(past.gauges))
    cells, fields = (
        grid.cell_of(*positions(past.gauges.depth, grid).T),
        blurred(past.radar.values[steps], grid, 1000),
    )
    shift = ShiftSearch.of(fields, past.gauges.depth.values[steps], cells, grid, REACH_KM).best()
    words = shift_words(*shift.east_and_north_km(grid))
    text = f"The forecast reads the radar {words} of each place, where it best matched the gauges."
    return shift, (Note("read", text),) if words else ()


def _ratio(gauge: np.ndarray, radar: np.ndarray, weight: np.ndarray) -> float:
    """Of the totals, drawn toward 1 while little has fallen."""
    caught, seen = (np.nansum(depth * weight) + 2 * _PRIOR_MM for depth in (gauge, radar))
    return float(np.clip(caught / seen, 1 / _WIDEST_FACTOR, _WIDEST_FACTOR))
