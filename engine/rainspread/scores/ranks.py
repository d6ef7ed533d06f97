"""Whether the observation behaves like one more member."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.scores.cases import complete_cases, ratio


@dataclass(frozen=True)
class RankHistogram:
    """Cases by the number of members below the observation. Flat is ideal. Add two to pool their cases."""

    counts: np.ndarray

    def __add__(self, other: "RankHistogram") -> "RankHistogram":
        return RankHistogram(self.counts + other.counts)

    @classmethod
    def of_counts(cls, below: np.ndarray, tied: np.ndarray, members: int) -> "RankHistogram":
        """From each case's number of members below the observation, and equal to it."""
        below, share = below.astype(np.intp), 1 / (tied + 1.0)
        changes = np.bincount(below, share, members + 2) - np.bincount(below + tied + 1, share, members + 2)
        return cls(np.maximum(changes.cumsum()[:-1], 0.0))

    @property
    def shares(self) -> np.ndarray:
        return self.counts / (self.counts.sum() or np.nan)

    @property
    def outside(self) -> float:
        """The share of observations below or above all members."""
        return ratio(self.counts[0] + self.counts[-1], self.counts.sum())

    @property
    def ideal_outside(self) -> float:
        return 2 / len(self.counts)

    @property
    def undefined(self) -> str | None:
        return None if self.counts.any() else "there are no cases to score"


@dataclass(frozen=True)
class SpreadError:
    """The members' spread beside the error of their mean. Add two to pool their cases."""

    members: int
    cases: int
    total_variance: float
    total_squared_error: float

    def __add__(self, other: "SpreadError") -> "SpreadError":
        return SpreadError(
            self.members,
            self.cases + other.cases,
            self.total_variance + other.total_variance,
            self.total_squared_error + other.total_squared_error,
        )

    @property
    def spread(self) -> float:
        return ratio(self.total_variance, self.cases) ** 0.5

    @property
    def error(self) -> float:
        return ratio(self.total_squared_error, self.cases) ** 0.5

    @property
    def ratio(self) -> float:
        """1 is ideal for any number of members (Fortin et al., 2014); less is overconfident."""
        return ratio(self.spread * (1 + 1 / self.members) ** 0.5, self.error)

    @property
    def undefined(self) -> str | None:
        if self.members < 2:
            return "one member has no spread"
        return None if self.cases else "there are no cases to score"


def rank_histogram(members: xr.DataArray, observed: xr.DataArray) -> RankHistogram:
    """A case that ties members is spread evenly over the ranks that it could take (Hamill, 2001)."""
    forecast, truth = complete_cases(members, observed)
    return RankHistogram.of_counts((forecast < truth).sum(0), (forecast == truth).sum(0), len(forecast))


def spread_error(members: xr.DataArray, observed: xr.DataArray) -> SpreadError:
    forecast, truth = complete_cases(members, observed)
    variance = forecast.var(0, ddof=1).sum(dtype=float) if len(forecast) > 1 else np.nan
    error = np.square(forecast.mean(0) - truth).sum(dtype=float)
    return SpreadError(len(forecast), truth.size, float(variance), float(error))
