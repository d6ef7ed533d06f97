"""Methods ranked at gauges that they were not given, over the whole period or after the part that fitted them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.notes import counted
from rainspread.model.rain import step_of, times_of
from rainspread.model.times import HOUR, format_instant
from rainspread.scores import Interval, crps
from rainspread.scores.bootstrap import interval_of, resampled
from rainspread.verify.left_out import plain, wet_pairs

RAW, GAUGES_ALONE = "radar", "ok"
_BLOCK = 3 * HOUR
_LEAST_BLOCKS = 8
_DRAWS = 400

Scores = dict[str, Interval]
Mean = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Ranking:
    """Every method is scored on the same wet pairs. Intervals are 90 % ones, and share their resamples."""

    scores: dict[str, Scores]
    """By method, best first, and then by score."""
    pairs: int
    gauges: int
    resampled: str
    """What the bootstrap drew."""
    after: pd.Timestamp | None = None
    """Methods were fitted up to this time, and are scored after it."""

    def summary(self) -> dict[str, Any]:
        """Plain values, fit for JSON. An undefined score is None."""
        return {
            "wet_pairs": self.pairs,
            "gauges": self.gauges,
            "fitted_until": None if self.after is None else format_instant(self.after),
            "resampled": self.resampled,
            "methods": {
                method: {
                    name: {key: plain(v) for key, v in vars(score).items()} for name, score in scores.items()
                }
                for method, scores in self.scores.items()
            },
        }


def rank_estimates(
    left_out: Mapping[str, xr.DataArray], observed: xr.DataArray, *, after: pd.Timestamp | None = None
) -> Ranking:
    """All are depths by `(time, station)`. The methods must include `radar` and `ok`, which are the yardsticks."""
    sample = _Sample.of(observed, left_out[RAW], [values.notnull() for values in left_out.values()], after)
    gauge = sample.pick(observed)

    def rmse(method: str) -> np.ndarray:
        return np.sqrt(sample.mean((sample.pick(left_out[method]) - gauge) ** 2))

    def scores(method: str) -> dict[str, np.ndarray]:
        estimate = sample.pick(left_out[method])
        return {
            "rmse_mm": rmse(method),
            "share_of_radar": _ratio(rmse(method), rmse(RAW)),
            "share_of_gauges_alone": _ratio(rmse(method), rmse(GAUGES_ALONE)),
            "mae_mm": sample.mean(np.abs(estimate - gauge)),
            "bias_mm": sample.mean(estimate - gauge),
            "correlation": _correlation(sample.mean, estimate, gauge),
        }

    return sample.ranking({method: scores(method) for method in left_out}, "rmse_mm")


def rank_ensembles(
    left_out: Mapping[str, xr.DataArray],
    observed: xr.DataArray,
    *,
    radar: xr.DataArray,
    after: pd.Timestamp | None = None,
) -> Ranking:
    """Each method's members are `(member, time, station)`."""
    sample = _Sample.of(observed, radar, [m.notnull().all("member") for m in left_out.values()], after)
    gauge = sample.pick(observed)

    def scores(members: xr.DataArray) -> dict[str, np.ndarray]:
        drawn = sample.pick(members)
        low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
        return {
            "crps_mm": sample.mean(sample.pick(crps(members, observed))),
            "inside_90": sample.mean((gauge >= low) & (gauge <= high)),
            "width_90_mm": sample.mean(high - low),
            "bias_mm": sample.mean(drawn.mean(0) - gauge),
        }

    return sample.ranking({method: scores(members) for method, members in left_out.items()}, "crps_mm")


def split_time(
    observed: xr.DataArray, radar: xr.DataArray, wanted: pd.Timestamp | None = None
) -> pd.Timestamp:
    """The end of the steps to fit on: `wanted`, or the time that halves the wet pairs."""
    wet = wet_pairs(observed, radar).count("station").values
    times, so_far = times_of(observed)[wet > 0], np.cumsum(wet[wet > 0])
    if len(times) < 2:
        cause = f"rain fell at the gauges in {counted(len(times), 'step')}, so the period cannot be split"
        raise InputError("split_at", cause, "Choose a longer period or a shorter step")
    if wanted is None:
        return times[int(np.abs(so_far[:-1] - so_far[-1] / 2).argmin())]
    if not times[0] <= wanted < times[-1]:
        remedy = f"Give a time from {format_instant(times[0])} to before {format_instant(times[-1])}"
        raise InputError("split_at", f"all the rain falls on one side of {format_instant(wanted)}", remedy)
    return wanted


@dataclass(frozen=True)
class _Sample:
    chosen: np.ndarray
    """The pairs that are scored, `(time, station)`."""
    units: np.ndarray
    """The unit that each belongs to: its step or its gauge."""
    counts: np.ndarray
    """How often each unit comes in the sample itself, and then in each resample."""
    resampled: str
    after: pd.Timestamp | None

    @classmethod
    def of(
        cls,
        observed: xr.DataArray,
        radar: xr.DataArray,
        known: list[xr.DataArray],
        after: pd.Timestamp | None,
    ) -> "_Sample":
        """Runs of wet steps are resampled. A storm too short for that is resampled by gauge."""
        chosen = np.logical_and.reduce(
            [wet_pairs(observed, radar).notnull().values, *(k.values for k in known)]
        )
        if after is not None:
            chosen &= (times_of(observed) > after)[:, None]
        steps, stations = (np.unique(axis, return_inverse=True)[1] for axis in np.nonzero(chosen))
        block = -(-_BLOCK // step_of(observed))
        if steps.max(initial=0) + 1 >= _LEAST_BLOCKS * block:
            units, words = steps, f"runs of {counted(block, 'wet step')}"
        else:
            units, words, block = stations, "gauges", 1
        size = int(units.max(initial=-1)) + 1
        draws = [np.arange(size), *resampled(size, block=block, draws=_DRAWS)]
        return cls(chosen, units, np.array([np.bincount(d, minlength=size) for d in draws]), words, after)

    def pick(self, values: xr.DataArray) -> np.ndarray:
        return values.values[..., self.chosen].astype(float)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Over the sample, and then over each resample."""
        totals, sizes = (np.bincount(self.units, weights) for weights in (values, None))
        return _ratio(self.counts @ totals, self.counts @ sizes)

    def ranking(self, scores: Mapping[str, Mapping[str, np.ndarray]], ranked_by: str) -> Ranking:
        order = sorted(scores, key=lambda method: scores[method][ranked_by][0])
        table = {m: {name: interval_of(v[0], v[1:]) for name, v in scores[m].items()} for m in order}
        return Ranking(table, self.units.size, int(self.chosen.any(0).sum()), self.resampled, self.after)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 1e-12, below, np.nan)


def _correlation(mean: Mean, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    def covariance(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return mean(one * other) - mean(one) * mean(other)

    variances = (np.where((v := covariance(values, values)) > 1e-9, v, 0) for values in (first, second))
    return _ratio(covariance(first, second), np.sqrt(np.multiply(*variances)))
