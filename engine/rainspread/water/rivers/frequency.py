"""Return periods of floods: a GEV distribution fitted to annual maxima by L-moments (Hosking, 1990)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gamma

from rainspread.model.catchments import WarningLevel
from rainspread.numerics.streams import stream

LEAST_YEARS = 10
RETURN_PERIODS = (2, 5, 10, 20, 50, 100)
_LEAST_OBSERVED = 0.8
_RESAMPLES = 2000


@dataclass(frozen=True)
class FloodFrequency:
    maxima: pd.Series
    """m³/s, by the year in which each water year ends."""
    until: pd.Timestamp | None = None
    """The end of the record that they come from."""

    @classmethod
    def of(cls, flow: pd.Series, before: pd.Timestamp | None = None) -> "FloodFrequency | None":
        """None with too few years. If enough of them come `before` a time, the later ones are left out."""
        for record in [flow] if before is None else [flow[:before], flow]:
            if len(maxima := annual_maxima(record)) >= LEAST_YEARS and maxima.nunique() > 2:
                return cls(maxima, record.index[-1])
        return None

    def table(self, years: Sequence[float] = RETURN_PERIODS) -> pd.DataFrame:
        """The flow of each return period, with a 90 % interval from resampling the fitted distribution."""
        chances, fitted = 1 - 1 / np.array(years, float), _gev_of(self.maxima.to_numpy())
        drawn = _quantile(fitted, stream(0, "flood frequency").random((_RESAMPLES, len(self.maxima))))
        low, high = np.quantile(_quantile(_gev_of(drawn), chances), [0.05, 0.95], axis=0)
        columns = {"flow_m3s": _quantile(fitted, chances), "low_m3s": np.maximum(low, 0), "high_m3s": high}
        return pd.DataFrame(columns, pd.Index(years, name="return_period")).assign(years=len(self.maxima))

    def levels(self, years: Sequence[float]) -> list[WarningLevel]:
        flows = _quantile(_gev_of(self.maxima.to_numpy()), 1 - 1 / np.array(years, float))
        return [
            WarningLevel(f"{n:g}-year flood", float(f"{flow:.3g}"))
            for n, flow in zip(years, flows, strict=True)
        ]


def annual_maxima(flow: pd.Series) -> pd.Series:
    """A water year begins with the month of least flow, so that no flood season is cut in two."""
    if flow.count() < 2:
        return flow[:0]
    stamps = flow.index - pd.Timedelta(seconds=1)
    first_month = flow.groupby(stamps.month).median().idxmin()
    years = flow.groupby(stamps.year + (stamps.month >= first_month))
    steps = pd.Timedelta(days=365) / (flow.index[1] - flow.index[0])
    return years.max()[years.count() >= _LEAST_OBSERVED * steps]


def _gev_of(maxima: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Location, scale and Hosking's shape, along the last axis."""
    ordered, count = np.sort(maxima), maxima.shape[-1]
    rank = np.arange(count)
    b0, b1, b2 = (
        (ordered * weight).mean(-1, keepdims=True)
        for weight in (1, rank / (count - 1), rank * (rank - 1) / ((count - 1) * (count - 2)))
    )
    l_scale = 2 * b1 - b0
    c = 2 / (3 + (6 * b2 - 6 * b1 + b0) / l_scale) - np.log(2) / np.log(3)
    shape = 7.859 * c + 2.9554 * c**2 + 1e-9
    scale = l_scale * shape / ((1 - 2**-shape) * gamma(1 + shape))
    return b0 - scale * (1 - gamma(1 + shape)) / shape, scale, shape


def _quantile(gev: tuple[np.ndarray, np.ndarray, np.ndarray], chance: np.ndarray) -> np.ndarray:
    location, scale, shape = gev
    return location + scale * (1 - (-np.log(chance)) ** shape) / shape
