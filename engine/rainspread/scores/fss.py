"""The fractions skill score: how well a forecast places rain to within a neighbourhood."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter

from rainspread.scores.cases import Score, as_cases, ratio


@dataclass(frozen=True)
class FractionsSkill:
    """Add two to pool their cases."""

    squared_difference: Score
    squared_fractions: Score

    def __add__(self, other: "FractionsSkill") -> "FractionsSkill":
        return FractionsSkill(
            self.squared_difference + other.squared_difference,
            self.squared_fractions + other.squared_fractions,
        )

    @classmethod
    def of_chances(
        cls, chance: np.ndarray, event: np.ndarray, known: np.ndarray, window: int
    ) -> "FractionsSkill":
        """From arrays that end in `(y, x)`. A fraction is of the known cells in the window round a known cell."""
        if not (chance[known].any() or event[known].any()):
            return cls(0.0, 0.0)
        size = (1,) * (known.ndim - 2) + (window, window)
        forecast, observed, weight = (
            uniform_filter(np.where(known, values, 0), size, float, mode="constant")[known]
            for values in (chance, event, 1)
        )
        forecast, observed = forecast / weight, observed / weight
        return cls(float(np.sum((forecast - observed) ** 2)), float(np.sum(forecast**2 + observed**2)))

    @property
    def score(self) -> Score:
        return 1 - ratio(self.squared_difference, self.squared_fractions)

    @property
    def undefined(self) -> str | None:
        return None if self.squared_fractions else "neither forecast nor observation reached the threshold"


def fss(forecast: xr.DataArray, observed: xr.DataArray, *, threshold: float, window: int) -> FractionsSkill:
    """The fractions skill score, 1 - Σ(f - o)² / Σ(f² + o²), of the event's shares in squares (Roberts and Lean,
    2008).

    Parameters
    ----------
    forecast, observed
        Fields `(..., y, x)` in one unit. Members are pooled, and missing cells are not dry.
    threshold
        The event is a value at or above this, in the unit of the data.
    window
        The side of a square, in cells.

    Returns
    -------
    Sums whose `score` runs from 0 to 1, which is perfect.
    """
    observed = observed.transpose(..., "y", "x")
    members, truth = as_cases(forecast, observed)
    known = np.isfinite(truth) & np.isfinite(members).all(0)
    chance, event, known = (
        values.reshape(observed.shape)
        for values in ((members >= threshold).mean(0), truth >= threshold, known)
    )
    return FractionsSkill.of_chances(chance, event, known, window)
