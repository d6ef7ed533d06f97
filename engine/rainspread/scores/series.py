"""Scores of one forecast against one observation, as arrays of the same shape.

Pairs with either side missing are left out. A score is NaN with no pairs, or where it would divide by a
variance or a mean of zero.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rainspread.scores.cases import ratio


def rmse(forecast: ArrayLike, observed: ArrayLike) -> float:
    """The root mean square error, √mean((f - o)²).

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.

    Returns
    -------
    The error in the unit of the data.
    """
    forecast, observed = _pairs(forecast, observed)
    return ratio(np.sum((forecast - observed) ** 2), observed.size) ** 0.5


def mae(forecast: ArrayLike, observed: ArrayLike) -> float:
    """The mean absolute error, mean(|f - o|).

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.

    Returns
    -------
    The error in the unit of the data.
    """
    forecast, observed = _pairs(forecast, observed)
    return ratio(np.abs(forecast - observed).sum(), observed.size)


def mean_error(forecast: ArrayLike, observed: ArrayLike) -> float:
    """The mean error, mean(f - o).

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.

    Returns
    -------
    The bias in the unit of the data, positive where the forecast is too high.
    """
    forecast, observed = _pairs(forecast, observed)
    return ratio(np.sum(forecast - observed), observed.size)


def correlation(forecast: ArrayLike, observed: ArrayLike) -> float:
    """Pearson's correlation, cov(f, o) / (sd(f) sd(o)).

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.

    Returns
    -------
    A value from -1 to 1, or NaN if either series is constant.
    """
    first, second = map(_anomaly, _pairs(forecast, observed))
    return ratio(first @ second, np.sqrt((first @ first) * (second @ second)))


def nse(forecast: ArrayLike, observed: ArrayLike) -> float:
    """The Nash-Sutcliffe efficiency, 1 - Σ(f - o)² / Σ(o - mean(o))² (Nash and Sutcliffe, 1970).

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.

    Returns
    -------
    A score for which 1 is perfect, and 0 is no better than the observations' mean.
    """
    forecast, observed = _pairs(forecast, observed)
    return 1 - ratio(np.sum((forecast - observed) ** 2), np.sum(_anomaly(observed) ** 2))


def kge(forecast: ArrayLike, observed: ArrayLike) -> float:
    """The Kling-Gupta efficiency, 1 - √((r - 1)² + (a - 1)² + (b - 1)²) (Gupta et al., 2009).

    Here r is the correlation, a the ratio of standard deviations and b the ratio of means.

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.

    Returns
    -------
    A score of at most 1, which is perfect.
    """
    forecast, observed = _pairs(forecast, observed)
    spread = ratio(np.sum(_anomaly(forecast) ** 2), np.sum(_anomaly(observed) ** 2)) ** 0.5
    parts = np.array([correlation(forecast, observed), spread, ratio(forecast.sum(), observed.sum())])
    return float(1 - np.linalg.norm(parts - 1))


@dataclass(frozen=True)
class PeakError:
    """A peak's error as a `size` and as a `share` of the observed peak, and how many `steps_late` it came."""

    size: float
    """Forecast minus observed."""
    share: float
    """`size` as a share of the observed peak."""
    steps_late: float


def peak_error(forecast: ArrayLike, observed: ArrayLike, *, window: int) -> PeakError:
    """Set the forecast's highest value near the observed peak against that peak.

    Parameters
    ----------
    forecast, observed
        Series of one length and unit.
    window
        How many steps to search on either side of the observed peak.

    Returns
    -------
    The error's `size` in the unit of the data, its `share` of the peak, and `steps_late`.
    """
    forecast, observed = _aligned(forecast, observed)
    if np.isfinite(observed).any():
        peak = int(np.nanargmax(observed))
        first = max(peak - window, 0)
        if np.isfinite(near := forecast[first : peak + window + 1]).any():
            size = float(np.nanmax(near) - observed[peak])
            return PeakError(size, ratio(size, observed[peak]), float(first + np.nanargmax(near) - peak))
    return PeakError(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class LagCorrected:
    """The `rmse` that is left once the forecast is moved in time, and how many `steps_late` it was."""

    rmse: float
    steps_late: float


def lag_corrected_rmse(forecast: ArrayLike, observed: ArrayLike, *, most_steps: int) -> LagCorrected:
    """The RMSE that is left once the forecast is moved in time to where it correlates best with the observations.

    Parameters
    ----------
    forecast, observed
        Series of one length and unit. Pairs with a NaN are left out.
    most_steps
        The largest shift, either way.

    Returns
    -------
    The `rmse` in the unit of the data, and how many `steps_late` the forecast was.
    """
    forecast, observed = _aligned(forecast, observed)
    most = min(most_steps, observed.size // 2)
    padded = np.pad(forecast, most, constant_values=np.nan)
    # The smallest shift comes first, and so wins a tie.
    moved = {lag: padded[most + lag :][: observed.size] for lag in sorted(range(-most, most + 1), key=abs)}
    best = max(moved, key=lambda lag: np.nan_to_num(round(correlation(moved[lag], observed), 12), nan=-2))
    error = rmse(moved[best], observed)
    return LagCorrected(error, np.nan if np.isnan(error) else float(best))


def _aligned(forecast: ArrayLike, observed: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(forecast, xr.DataArray) and isinstance(observed, xr.DataArray):
        forecast = xr.align(forecast, observed, join="exact", copy=False)[0].transpose(*observed.dims)
    first, second = np.broadcast_arrays(np.asarray(forecast, float), np.asarray(observed, float))
    return first.ravel(), second.ravel()


def _pairs(forecast: ArrayLike, observed: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    forecast, observed = _aligned(forecast, observed)
    known = np.isfinite(forecast) & np.isfinite(observed)
    return forecast[known], observed[known]


def _anomaly(values: np.ndarray) -> np.ndarray:
    """Exactly zero for a constant, whose mean may be off by a rounding."""
    return values - values.mean() if values.size and np.ptp(values) else np.zeros_like(values)
