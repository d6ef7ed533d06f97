"""Goodness of fit: how often the observation lies inside the ensemble."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.scores.cases import complete_cases


@dataclass(frozen=True)
class GoodnessOfFit:
    """A wide enough ensemble always scores 1, so read `share` beside `ideal` and `width`."""

    band: float
    ideal: float
    cases: int
    inside: int
    total_width: float

    def __add__(self, other: "GoodnessOfFit") -> "GoodnessOfFit":
        sums = self.cases + other.cases, self.inside + other.inside, self.total_width + other.total_width
        return GoodnessOfFit(self.band, self.ideal, *sums)

    @property
    def share(self) -> float:
        return self.inside / (self.cases or np.nan)

    @property
    def width(self) -> float:
        return self.total_width / (self.cases or np.nan)

    @property
    def undefined(self) -> str | None:
        return None if self.cases else "there are no cases to score"


def goodness_of_fit(members: xr.DataArray, observed: xr.DataArray, *, band: float = 1.0) -> GoodnessOfFit:
    """The share of observations within the central `band` of the members; 1 is their full range.

    An observation that behaves like one more of M members is inside with chance band (M - 1) / (M + 1).
    """
    forecast, truth = complete_cases(members, observed)
    size = len(forecast)
    low, high = np.quantile(forecast, [(1 - band) / 2, (1 + band) / 2], axis=0)
    inside = int(((truth >= low) & (truth <= high)).sum())
    return GoodnessOfFit(band, band * (size - 1) / (size + 1), truth.size, inside, float((high - low).sum()))
