"""The relative operating characteristic, and the other scores that follow from counting members' votes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from rainspread.scores.cases import Score, as_cases, ratio
from rainspread.scores.categorical import Contingency


@dataclass(frozen=True)
class Reliability:
    """By class of forecast chance: its mean, how often the event then came, and the number of cases."""

    forecast: np.ndarray
    observed: np.ndarray
    cases: np.ndarray


@dataclass(frozen=True)
class Roc:
    """Cases counted by how many members forecast the event. Add two to pool their cases."""

    events: np.ndarray
    non_events: np.ndarray

    def __add__(self, other: "Roc") -> "Roc":
        return Roc(self.events + other.events, self.non_events + other.non_events)

    @classmethod
    def of_cases(cls, members: np.ndarray, truth: np.ndarray, threshold: float) -> "Roc":
        from rainspread.scores import kernels  # Numba is slow to import

        # In the data's own type, or float32's 0.7 would fall short of 0.7.
        levels = members.dtype.type(threshold), truth.dtype.type(threshold)
        counts = kernels.on_all_cores(partial(kernels.count_votes, members, truth, *levels), truth.size)
        non_events, events = np.sum(counts, 0)
        return cls(events, non_events)

    @property
    def hit_rate(self) -> np.ndarray:
        """From never warning, through warning when all members agree, to always warning."""
        return _share_warned(self.events)

    @property
    def false_alarm_rate(self) -> np.ndarray:
        return _share_warned(self.non_events)

    @property
    def area(self) -> Score:
        return np.trapezoid(self.hit_rate, self.false_alarm_rate)

    @property
    def chances(self) -> np.ndarray:
        """The forecast chance that each count stands for."""
        return np.linspace(0, 1, self.events.shape[-1])

    @property
    def cases(self) -> Score:
        return (self.events + self.non_events).sum(-1)

    @property
    def brier(self) -> Score:
        """The mean squared error of the chance (Brier, 1950)."""
        return ratio(self.events @ (1 - self.chances) ** 2 + self.non_events @ self.chances**2, self.cases)

    @property
    def brier_skill(self) -> Score:
        """1 is perfect, and 0 is no better than always giving the sample's own frequency."""
        frequency = ratio(self.events.sum(-1), self.cases)
        return 1 - ratio(self.brier, frequency * (1 - frequency))

    def reliability(self, classes: int = 10) -> "Reliability":
        """A chance of exactly 1 falls in the last class. Empty classes are left out."""
        size, cases = len(self.events) - 1, self.events + self.non_events
        which = np.minimum(np.arange(size + 1) * classes // size, classes - 1)
        count, forecast, seen = (
            np.bincount(which, sums) for sums in (cases, cases * self.chances, self.events)
        )
        used = count > 0
        return Reliability(forecast[used] / count[used], seen[used] / count[used], count[used].astype(int))

    def contingency(self, chance: float = 0.5) -> Contingency:
        """The outcome of warning whenever the forecast chance is at least `chance`."""
        warned = self.chances >= chance - 1e-9
        return Contingency(
            *(
                cases[..., side].sum(-1)
                for side in (warned, ~warned)
                for cases in (self.events, self.non_events)
            )
        )

    @property
    def undefined(self) -> str | None:
        """Why there is no curve, if there is none."""
        if not self.events.any():
            return "no observation reached the threshold"
        return None if self.non_events.any() else "every observation reached the threshold"


def roc(members: xr.DataArray, observed: xr.DataArray, *, threshold: float) -> Roc:
    """The relative operating characteristic: hit rate against false alarm rate, by members that warn (Mason,
    1982).

    Parameters
    ----------
    members, observed
        `(member, ...)` and `(...)`, in one unit. A case with a NaN is not scored.
    threshold
        The event is a value at or above this, in the unit of the data.

    Returns
    -------
    The curve's `hit_rate` and `false_alarm_rate`, and its `area`, for which 1 is perfect and 0.5 is a guess.
    """
    return Roc.of_cases(*as_cases(members, observed), threshold)


def brier(members: xr.DataArray, observed: xr.DataArray, *, threshold: float) -> float:
    """The Brier score, mean((p - o)²), where p is the share of members with the event and o is 0 or 1 (Brier,
    1950).

    Parameters
    ----------
    members, observed
        `(member, ...)` and `(...)`, in one unit. A case with a NaN is not scored.
    threshold
        The event is a value at or above this, in the unit of the data.

    Returns
    -------
    A score from 0, which is perfect, to 1.
    """
    return roc(members, observed, threshold=threshold).brier


def reliability(
    members: xr.DataArray, observed: xr.DataArray, *, threshold: float, classes: int = 10
) -> Reliability:
    """Give the points of a reliability diagram: how often the event came, by its forecast probability.

    Parameters
    ----------
    members, observed
        `(member, ...)` and `(...)`, in one unit. A case with a NaN is not scored.
    threshold
        The event is a value at or above this, in the unit of the data.
    classes
        The number of classes of probability.

    Returns
    -------
    For each class, the mean `forecast` probability, the `observed` frequency and the number of `cases`.
    """
    return roc(members, observed, threshold=threshold).reliability(classes)


def contingency(forecast: xr.DataArray, observed: xr.DataArray, *, threshold: float) -> Contingency:
    """Count hits, false alarms, misses and correct negatives. An ensemble warns where half of its members or more
    do.

    Parameters
    ----------
    forecast, observed
        Arrays in one unit. The forecast may have a `member` dimension too.
    threshold
        The event is a value at or above this, in the unit of the data.

    Returns
    -------
    The counts, with the scores that follow from them.
    """
    return roc(forecast, observed, threshold=threshold).contingency()


def _share_warned(cases: np.ndarray) -> np.ndarray:
    warned = np.insert(np.cumsum(cases[..., ::-1], -1), 0, 0, -1)
    return ratio(warned, warned[..., -1:])
