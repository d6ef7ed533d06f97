"""Forecasts of a scan's wet area ratio and mean flux (Sinclair, 2007, sections 2.3.4, 2.4.2 and 4.1.2)."""

from dataclasses import dataclass

import numpy as np

from rainspread.nowcast.draws import antithetic

_ORDER = 2
_LEAST_SCANS = 6
_PRIOR_WEIGHT = 0.02
"""How firmly the fit starts from 'no change', in squared log units."""
_USUAL_SHOCK = 0.03
_WIDEST_FACTOR = 5.0


@dataclass(frozen=True)
class ImageStatistics:
    """A bivariate AR(2) model of the two logarithms, as departures from their values at the origin."""

    wet_area: float
    recent: np.ndarray
    """The last departures, newest first and flat."""
    coefficients: np.ndarray
    shock_root: np.ndarray
    ratio_limit: float
    steps: int
    is_fitted: bool

    @classmethod
    def fit(
        cls, scans: np.ndarray, steps: int, *, forgetting: float, ratio_limit: float
    ) -> "ImageStatistics":
        """By recursive least squares; with `forgetting` of 1 that is the ordinary fit. The last scan is wet."""
        known = np.array([np.isfinite(scan).sum() or np.nan for scan in scans])
        series = np.array([((scan > 0).sum(), np.nansum(scan)) for scan in scans], float) / known[:, None]
        logs = np.log(np.where(series > 0, series, np.nan) / series[-1])
        coefficients, inverse = np.eye(2 * _ORDER, 2), np.eye(2 * _ORDER) / _PRIOR_WEIGHT
        errors = []
        for step in range(_ORDER, len(logs)):
            past = logs[step - _ORDER : step][::-1].ravel()
            if np.isfinite(error := logs[step] - past @ coefficients).all():
                gain = inverse @ past / (forgetting + past @ inverse @ past)
                coefficients = coefficients + np.outer(gain, error)
                inverse = (inverse - np.outer(gain, past @ inverse)) / forgetting
                errors.append(error)
        if is_fitted := len(errors) + _ORDER >= _LEAST_SCANS:
            weights = forgetting ** np.arange(len(errors))[::-1]
            covariance = (np.transpose(errors) * weights) @ errors / weights.sum() + 1e-8 * np.eye(2)
        else:
            coefficients, covariance = np.eye(2 * _ORDER, 2), _USUAL_SHOCK**2 * np.array([[1, 0.7], [0.7, 1]])
        recent = np.nan_to_num(np.vstack([np.zeros((_ORDER, 2)), logs])[: -_ORDER - 1 : -1]).ravel()
        root = np.linalg.cholesky(covariance)
        return cls(series[-1, 0], recent, _stationary(coefficients), root, ratio_limit, steps, is_fitted)

    def path(self, shocks: np.ndarray) -> np.ndarray:
        """Wet area and mean flux as multiples of the origin's, `(time, 2)`, under these unit shocks."""
        state, limit, path = self.recent, np.log(self.ratio_limit), []
        for shock in shocks:
            change = np.clip(state @ self.coefficients + self.shock_root @ shock - state[:2], -limit, limit)
            path.append(np.clip(state[:2] + change, -np.log(_WIDEST_FACTOR), np.log(_WIDEST_FACTOR)))
            state = np.concatenate([path[-1], state[:-2]])
        return np.exp(path)

    def __call__(self, seed: int, number: int) -> np.ndarray:
        random, sign = antithetic(seed, "rain amount", number)
        area, flux = self.path(sign * random.standard_normal((self.steps, 2))).T
        wet_area = np.minimum(area * self.wet_area, 1)
        return np.column_stack([wet_area, flux * self.wet_area / wet_area])


def _stationary(coefficients: np.ndarray) -> np.ndarray:
    """Roots outside the unit circle are drawn in to it."""
    companion = np.vstack([coefficients.T, np.eye(2 * _ORDER - 2, 2 * _ORDER)])
    radius = max(np.abs(np.linalg.eigvals(companion)).max(), 1.0)
    return coefficients / np.repeat(radius ** np.arange(1, _ORDER + 1), 2)[:, None]
