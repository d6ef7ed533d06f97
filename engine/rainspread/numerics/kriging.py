"""One kriging solver, in dual form, for many time steps at once.

The gauges' correlation matrix is inverted once. Each step then costs a small solve, and the grid one
matrix product for all steps together. Leave-one-out errors come from the same inverse (Dubrule, 1983).
"""

from dataclasses import dataclass

import numpy as np

from rainspread.model.grid import Grid
from rainspread.model.work import report
from rainspread.numerics.variogram import Variogram

_JITTER = 1e-9
_CHUNK_VALUES = 400_000  # a chunk of cells by gauges stays in the processor's cache


@dataclass(frozen=True)
class _Gap:
    """Steps that lack the same gauges, and the inverse correlation among those gauges' residuals."""

    steps: np.ndarray
    absent: np.ndarray
    correction: np.ndarray


class Kriging:
    """Ordinary kriging of `values` `(time, n)` at `points` `(n, 2)`; NaN marks a gauge absent from a step.

    With `drift` `(time, n)` it is kriging with external drift. `ridge` `(time,)` then pulls the drift's
    coefficient toward zero: it is the sill divided by the coefficient's prior variance.
    """

    def __init__(
        self,
        points: np.ndarray,
        values: np.ndarray,
        variogram: Variogram,
        *,
        drift: np.ndarray | None = None,
        ridge: np.ndarray | float = 0.0,
    ) -> None:
        self._points, self._variogram = points, variogram
        steps, size = values.shape
        trend = np.stack([np.ones(values.shape), *([] if drift is None else [drift])], axis=-1)
        present = np.isfinite(values) & np.isfinite(trend).all(-1)
        values, trend = np.where(present, values, 0.0), np.where(present[..., None], trend, 0.0)
        self.count: np.ndarray = present.sum(1)
        """Gauges used in each step. With none, the step is NaN."""

        self._inverse = np.linalg.inv(variogram.matrix(points) + _JITTER * np.eye(size))
        self._gaps = self._find_gaps(present)
        solved, diagonal = self._solve(np.concatenate([values[..., None], trend], axis=-1))
        self._trend_weights = solved[..., 1:]
        information = trend.transpose(0, 2, 1) @ self._trend_weights
        information[self.count == 0, 0, 0] = 1
        if drift is not None:
            information[:, 1, 1] += ridge + _JITTER * (information[:, 1, 1] + _JITTER)
        self._trend_covariance = np.linalg.inv(information)
        self.coefficients: np.ndarray = np.einsum(
            "tpq,tnq,tn->tp", self._trend_covariance, self._trend_weights, values
        )
        """The mean and, with a drift, its coefficient, `(time, 1 or 2)`."""
        self._weights = solved[..., 0] - np.einsum("tnp,tp->tn", self._trend_weights, self.coefficients)

        freedom = np.maximum(self.count - 1, 1)
        self.sill: np.ndarray = np.maximum((self._weights * values).sum(1), 0) / freedom
        """Each step's variance by restricted maximum likelihood."""
        diagonal -= ((self._trend_weights @ self._trend_covariance) * self._trend_weights).sum(-1)
        scored = present & (self.count > 1)[:, None] & (diagonal > 0)
        self.left_out_variance: np.ndarray = 1 / np.where(scored, diagonal, np.nan)
        """At unit sill."""
        self.left_out: np.ndarray = values - self._weights * self.left_out_variance
        """Each value as the other gauges predict it, `(time, n)`."""
        self._steps = steps

    def onto(
        self, grid: Grid, *, drift: np.ndarray | None = None, with_variance: bool = True
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The estimate on a grid, `(time, y, x)`, and its variance at unit sill."""
        # Without a nugget the dual weights are huge and cancel, which float32 cannot follow.
        precision = np.float32 if self._variogram.nugget >= 0.01 else np.float64
        across = ((grid.x[:, None] - self._points[:, 0]) ** 2).astype(precision)
        along = ((grid.y[:, None] - self._points[:, 1]) ** 2).astype(precision)
        weights, coefficients = self._weights.astype(precision), self.coefficients.astype(precision)
        variance_of = _Variance(self, precision) if with_variance else None
        mean = np.empty((self._steps, *grid.shape), np.float32)
        variance = np.empty_like(mean) if with_variance else None
        height = max(1, _CHUNK_VALUES // (grid.nx * len(self._points)))
        for first in range(0, grid.ny, height):
            report("Kriging", first / grid.ny)
            rows = slice(first, first + height)
            squared = (along[rows, None] + across).reshape(-1, len(self._points))
            correlation = self._variogram.correlation(np.sqrt(squared, out=squared)).T
            chunk_drift = None if drift is None else drift[:, rows].reshape(self._steps, -1)
            chunk = weights @ correlation + coefficients[:, :1]
            if chunk_drift is not None:
                chunk += coefficients[:, 1:] * chunk_drift
            mean[:, rows] = chunk.reshape(self._steps, -1, grid.nx)
            if variance_of and variance is not None:
                variance[:, rows] = variance_of(correlation, chunk_drift).reshape(self._steps, -1, grid.nx)
        for field in (mean, variance):
            if field is not None:
                field[self.count == 0] = np.nan
        return mean, variance

    def _find_gaps(self, present: np.ndarray) -> list[_Gap]:
        patterns, pattern_of_step = np.unique(present, axis=0, return_inverse=True)
        gaps = []
        for number, pattern in enumerate(patterns):
            if (absent := np.flatnonzero(~pattern)).size:
                correction = np.linalg.inv(self._inverse[np.ix_(absent, absent)])
                gaps.append(_Gap(np.flatnonzero(pattern_of_step == number), absent, correction))
        return gaps

    def _solve(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each step's own inverse times its `(time, n, k)` columns, and that inverse's diagonal.

        Dropping gauges is a low-rank change of the whole inverse, so no step is factorised anew.
        """
        solved = np.tensordot(columns, self._inverse, (1, 1)).transpose(0, 2, 1)
        diagonal = np.tile(np.diag(self._inverse), (len(columns), 1))
        for gap in self._gaps:
            through = self._inverse[:, gap.absent] @ gap.correction
            solved[gap.steps] -= through @ solved[gap.steps][:, gap.absent]
            diagonal[gap.steps] -= (through * self._inverse[:, gap.absent]).sum(1)
        return solved, diagonal


class _Variance:
    """Kriging variance: what the gauges leave unexplained, plus the doubt in the trend."""

    def __init__(self, system: Kriging, precision: type[np.floating]) -> None:
        self._gaps = system._gaps
        self._inverse = system._inverse.astype(precision)
        self._trend_weights = np.ascontiguousarray(system._trend_weights.transpose(2, 0, 1), precision)
        self._trend_covariance = system._trend_covariance.astype(precision)[..., None]

    def __call__(self, correlation: np.ndarray, drift: np.ndarray | None) -> np.ndarray:
        simple_weights = self._inverse @ correlation
        level = 1 - self._trend_weights[0] @ correlation
        variance = self._trend_covariance[:, 0, 0] * level**2
        if drift is not None:
            slope = drift - self._trend_weights[1] @ correlation
            variance += slope * (
                self._trend_covariance[:, 1, 1] * slope + 2 * self._trend_covariance[:, 0, 1] * level
            )
        variance += 1 - np.einsum("nc,nc->c", simple_weights, correlation)
        for gap in self._gaps:
            lost = simple_weights[gap.absent]
            variance[gap.steps] += np.einsum("nc,nc->c", gap.correction.astype(lost.dtype) @ lost, lost)
        return np.maximum(variance, 0, out=variance)
