"""How far a score could be off, given that neighbouring cases are alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from rainspread.numerics.streams import stream
from rainspread.scores.cases import Score

_LEAST_BLOCKS = 3


@dataclass(frozen=True)
class Interval:
    """`low` and `high` are NaN where the sample is too small to give them."""

    value: Score
    low: Score
    high: Score


def resampled(size: int, *, block: int = 1, draws: int = 200, seed: int = 0) -> np.ndarray:
    """Positions `(draw, size)` in circular runs of `block` (Politis and Romano, 1992); none if there are too few."""
    if size < _LEAST_BLOCKS * block:
        return np.empty((0, size), int)
    starts = stream(seed, "bootstrap").integers(0, size, (draws, -(-size // block), 1))
    return ((starts + np.arange(block)) % size).reshape(draws, -1)[:, :size]


def interval_of(value: Score, drawn: Sequence[float] | np.ndarray, level: float = 0.9) -> Interval:
    """From a score and, along the first axis, its values in resamples. It needs most of them to be defined."""
    values = np.asarray(drawn, float)
    usable = np.isfinite(value) & (2 * np.isfinite(values).sum(0) > len(values))
    if not usable.any():
        return Interval(value, value * np.nan, value * np.nan)
    ends = np.nanquantile(np.where(usable, values, 0), [(1 - level) / 2, (1 + level) / 2], axis=0)
    return Interval(value, *np.where(usable, ends, np.nan))


def block_bootstrap(
    parts: Sequence[Any] | np.ndarray,
    score: Callable[[Any], float],
    *,
    block: int = 1,
    level: float = 0.9,
    draws: int = 200,
    seed: int = 0,
) -> Interval:
    """Give a score with its interval, by resampling blocks of cases (Politis and Romano, 1992).

    Parameters
    ----------
    parts, score
        Cases in time order, and the function that scores them. Given an array, it sees the rows resampled.
        Given a list of results that add, such as a `Roc` for each hour, it sees their sum.
    block
        Runs of this many parts are kept together.
    level, draws, seed
        The interval's probability, the number of resamples, and their seed.

    Returns
    -------
    The `value`, with its `low` and `high` ends.
    """

    def scored(positions: np.ndarray) -> float:
        if isinstance(parts, np.ndarray):
            return score(parts[positions])
        return score(reduce(add, (parts[position] for position in positions)))

    if not len(parts):
        return Interval(np.nan, np.nan, np.nan)
    picks = resampled(len(parts), block=block, draws=draws, seed=seed)
    return interval_of(scored(np.arange(len(parts))), [scored(positions) for positions in picks], level)
