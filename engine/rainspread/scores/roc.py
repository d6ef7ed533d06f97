"""The relative operating characteristic."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.scores.cases import complete_cases


@dataclass(frozen=True)
class Roc:
    """Cases counted by how many members forecast the event. Add two to pool their cases."""

    events: np.ndarray
    non_events: np.ndarray

    def __add__(self, other: "Roc") -> "Roc":
        return Roc(self.events + other.events, self.non_events + other.non_events)

    @property
    def hit_rate(self) -> np.ndarray:
        """From never warning, through warning when all members agree, to always warning."""
        return _share_warned(self.events)

    @property
    def false_alarm_rate(self) -> np.ndarray:
        return _share_warned(self.non_events)

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.hit_rate, self.false_alarm_rate))

    @property
    def undefined(self) -> str | None:
        """Why there is no curve, if there is none."""
        if not self.events.any():
            return "no observation reached the threshold"
        return None if self.non_events.any() else "every observation reached the threshold"


def roc(members: xr.DataArray, observed: xr.DataArray, *, threshold: float) -> Roc:
    """How well the ensemble tells values at or above `threshold` from the rest (Mason, 1982)."""
    forecast, truth = complete_cases(members, observed)
    votes, happened = (forecast >= threshold).sum(0), truth >= threshold
    return Roc(*(np.bincount(votes[cases], minlength=len(forecast) + 1) for cases in (happened, ~happened)))


def _share_warned(cases: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(cases[::-1])]) / (cases.sum() or np.nan)
