"""Whether the observation behaves like one more member."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.scores.cases import Score, complete_cases, ratio


@dataclass(frozen=True)
class RankHistogram:
    """Cases by the number of members below the observation. Flat is ideal. Add two to pool their cases."""

    counts: np.ndarray

    def __add__(self, other: "RankHistogram") -> "RankHistogram":
        return RankHistogram(self.counts + other.counts)

    @classmethod
    def of_cases(cls, members: np.ndarray, truth: np.ndarray) -> "RankHistogram":
        """Nothing may be missing."""
        below, tied = (members < truth).sum(0, np.int32), (members == truth).sum(0, np.int32)
        share, size = 1 / (tied + 1.0), len(members) + 2
        changes = np.bincount(below, share, size) - np.bincount(below + tied + 1, share, size)
        return cls(np.maximum(changes.cumsum()[:-1], 0.0))

    @property
    def shares(self) -> np.ndarray:
        return ratio(self.counts, self.counts.sum(-1, keepdims=True))

    @property
    def outside(self) -> Score:
        """The share of observations below or above all members."""
        return 1 - self.inside()

    @property
    def ideal_outside(self) -> float:
        return 2 / self.counts.shape[-1]

    def inside(self, band: float = 1.0) -> Score:
        """Goodness of fit with ties shared out, so that many dry cases leave its ideal where it is."""
        gaps = self.counts.shape[-1] - 2
        edges = np.clip(np.arange(-1, gaps + 2), (1 - band) / 2 * gaps, (1 + band) / 2 * gaps)
        return ratio(self.counts @ np.diff(edges), self.counts.sum(-1))

    @property
    def undefined(self) -> str | None:
        return None if self.counts.any() else "there are no cases to score"


@dataclass(frozen=True)
class SpreadError:
    """The members' spread beside the error of their mean. Add two to pool their cases."""

    members: int
    cases: Score
    total_variance: Score
    total_squared_error: Score

    def __add__(self, other: "SpreadError") -> "SpreadError":
        return SpreadError(
            self.members,
            self.cases + other.cases,
            self.total_variance + other.total_variance,
            self.total_squared_error + other.total_squared_error,
        )

    @classmethod
    def of_cases(cls, members: np.ndarray, truth: np.ndarray) -> "SpreadError":
        """Nothing may be missing."""
        variance = members.var(0, ddof=1).sum(dtype=float) if len(members) > 1 else np.nan
        error = np.square(members.mean(0) - truth).sum(dtype=float)
        return cls(len(members), truth.size, float(variance), float(error))

    @property
    def spread(self) -> Score:
        return ratio(self.total_variance, self.cases) ** 0.5

    @property
    def error(self) -> Score:
        return ratio(self.total_squared_error, self.cases) ** 0.5

    @property
    def ratio(self) -> Score:
        """1 is ideal for any number of members (Fortin et al., 2014); less is overconfident."""
        return ratio(self.spread * (1 + 1 / self.members) ** 0.5, self.error)

    @property
    def undefined(self) -> str | None:
        if self.members < 2:
            return "one member has no spread"
        return None if self.cases else "there are no cases to score"


def rank_histogram(members: xr.DataArray, observed: xr.DataArray) -> RankHistogram:
    """Count cases by the number of members below the observation. Ties are spread evenly (Hamill, 2001).

    Parameters
    ----------
    members, observed
        `(member, ...)` and `(...)`, in one unit. A case with a NaN is not scored.

    Returns
    -------
    The `counts` and `shares` of the M + 1 ranks of M members.
    """
    return RankHistogram.of_cases(*complete_cases(members, observed))


def spread_error(members: xr.DataArray, observed: xr.DataArray) -> SpreadError:
    """Set the root of the members' mean variance against the RMSE of their mean (Fortin et al., 2014).

    Parameters
    ----------
    members, observed
        `(member, ...)` and `(...)`, in one unit. A case with a NaN is not scored.

    Returns
    -------
    The `spread` and the `error` in the unit of the data, and their `ratio`, which is ideally 1.
    """
    return SpreadError.of_cases(*complete_cases(members, observed))
