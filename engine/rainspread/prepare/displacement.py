"""Where, and how sharply, the radar should be read to agree with the gauges."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid, grid_of
from rainspread.numerics.smoothing import blurred, read_at

REACH_KM = 10.0
SMOOTHING_KM = (0.0, 1.0, 2.0, 4.0)
_MOST_SHIFTS_A_SIDE = 10
_MOST_BLENDED = 12
_MOST_PAIRS = 30_000
_LEAST_WET_PAIRS = 20
_LEAST_GAIN = 0.02
_LEAST_CONFIDENCE = 1.5
"""In standard errors of the gain."""


@dataclass(frozen=True)
class Displacement:
    """The radar agrees best when read this far from a gauge. It is zero unless it helps at gauges left out."""

    east_km: float = 0.0
    north_km: float = 0.0
    smoothing_km: float = 0.0
    correlation_before: float = np.nan
    correlation_after: float = np.nan
    """Both of the square roots of depths."""
    surface: xr.DataArray | None = None
    """The correlation at each shift, `(north_km, east_km)`."""

    @property
    def km(self) -> float:
        return float(np.hypot(self.east_km, self.north_km))


@dataclass(frozen=True)
class Agreement:
    """Each gauge's sums against each of several readings of the radar. Any set of gauges is judged by adding.

    Depths enter as square roots, so that no single downpour decides.
    """

    sums: np.ndarray
    """Of 1, g, r, g², r², g r and wet pairs: `(7, reading, station)`."""

    @classmethod
    def of(cls, gauge: np.ndarray, readings: Iterable[np.ndarray]) -> "Agreement":
        return cls.of_pairs((gauge, radar) for radar in readings)

    @classmethod
    def of_pairs(cls, pairs: Iterable[tuple[np.ndarray, np.ndarray]]) -> "Agreement":
        sums = []
        for gauge, radar in pairs:
            root = np.sqrt(np.maximum(gauge, 0), dtype=float)
            known = np.isfinite(root + radar)
            g, r = np.where(known, root, 0), np.sqrt(np.where(known, np.maximum(radar, 0), 0), dtype=float)
            sums.append([term.sum(0) for term in (known, g, r, g * g, r * r, g * r, g > 0)])
        return cls(np.array(sums, float).transpose(1, 0, 2))

    def correlation(self) -> np.ndarray:
        return _correlation(self.sums.sum(-1))

    def best(self, plain: int, kept: np.ndarray | slice = slice(None)) -> int:
        """The best reading if, chosen without each gauge in turn, it helps at those gauges; or else `plain`."""
        sums = self.sums[:, :, kept]
        total, stations = sums.sum(-1), np.arange(sums.shape[-1])
        if total[6, plain] < _LEAST_WET_PAIRS or np.count_nonzero(sums[6, plain]) < 3:
            return plain
        others = total[..., None] - sums
        chosen = np.nan_to_num(_correlation(others), nan=-1).argmax(0)
        before = _squared_error(others[:, plain], sums[:, plain])
        gain = before - _squared_error(others[:, chosen, stations], sums[:, chosen, stations])
        standard_error = gain.std(ddof=1) * np.sqrt(gain.size)
        helps = gain.sum() > max(_LEAST_CONFIDENCE * standard_error, _LEAST_GAIN * before.sum(), 1e-6)
        return int(np.nan_to_num(_correlation(total), nan=-1).argmax()) if helps else plain


@dataclass(frozen=True)
class Shifts:
    """A weighted mean of readings some rows and columns away."""

    cells: tuple[tuple[int, int], ...] = ((0, 0),)
    weights: tuple[float, ...] = (1.0,)

    def read(self, fields: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        pairs = zip(self.cells, self.weights, strict=True)
        return np.asarray(sum(weight * read_at(fields, rows, columns, shift) for shift, weight in pairs))

    def move(self, fields: np.ndarray) -> np.ndarray:
        if self == Shifts():
            return fields
        return self.read(fields, np.arange(fields.shape[1])[:, None], np.arange(fields.shape[2]))

    def east_and_north_km(self, grid: Grid) -> tuple[float, float]:
        rows, columns = np.array(self.weights) @ np.array(self.cells)
        return round(float(columns) * grid.dx / 1000, 1) + 0.0, round(float(rows) * grid.dy / 1000, 1) + 0.0


@dataclass(frozen=True)
class ShiftSearch:
    shifts: list[tuple[int, int]]
    """Rows and columns."""
    agreement: Agreement

    @classmethod
    def of(
        cls,
        fields: np.ndarray,
        gauge: np.ndarray,
        cells: tuple[np.ndarray, np.ndarray],
        grid: Grid,
        reach_km: float,
    ) -> "ShiftSearch":
        shifts = shifts_within(grid, reach_km)
        return cls(shifts, Agreement.of(gauge, (read_at(fields, *cells, shift) for shift in shifts)))

    def best(self, kept: np.ndarray | slice = slice(None)) -> Shifts:
        """Each shift by its likelihood, since few gauges cannot tell neighbouring ones apart.

        A gauge's readings are neither one observation nor independent ones, so the sample's size is
        taken as the geometric mean of the wet gauges and their wet readings.
        """
        plain = len(self.shifts) // 2
        if self.agreement.best(plain, kept) == plain:
            return Shifts()
        sums = self.agreement.sums[:, :, kept]
        unexplained = np.maximum(1 - np.maximum(np.nan_to_num(_correlation(sums.sum(-1))), 0) ** 2, 1e-9)
        size = np.sqrt(np.count_nonzero(sums[6, plain]) * sums[6, plain].sum())
        likelihood = (unexplained.min() / unexplained) ** (size / 2)
        likely = [number for number in np.argsort(-likelihood)[:_MOST_BLENDED] if likelihood[number] > 0.05]
        weights = likelihood[likely] / likelihood[likely].sum()
        return Shifts(tuple(self.shifts[number] for number in likely), tuple(weights.tolist()))


def wettest_steps(fields: np.ndarray, gauges: int) -> np.ndarray:
    """As many as a search needs, in order, chosen by the radar alone."""
    totals = np.nansum(fields, (1, 2))
    most = min(max(_MOST_PAIRS // max(gauges, 1), 1), max(np.count_nonzero(totals), 1))
    return np.sort(np.argsort(-totals, kind="stable")[:most])


def find_displacement(radar: xr.DataArray, gauges: Gauges, *, reach_km: float = REACH_KM) -> Displacement:
    """Find the shift, and then the smoothing, at which the square roots of radar and gauge depths correlate best.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    reach_km
        The largest shift along each axis. Shifts are whole cells.

    Returns
    -------
    `east_km`, `north_km` and `smoothing_km`, with the correlations before and after.
    """
    if not len(gauges):
        return Displacement()
    grid, steps = grid_of(radar), wettest_steps(radar.values, len(gauges))
    cells, gauge = grid.cell_of(*positions(gauges.depth, grid).T), gauges.depth.values[steps]
    views = [blurred(radar.values[steps], grid, 1000 * scale) for scale in SMOOTHING_KM]
    search = ShiftSearch.of(views[1], gauge, cells, grid, reach_km)
    shift = search.best()
    smoothing = Agreement.of(gauge, (shift.read(view, *cells) for view in views))
    scale = smoothing.best(0)
    rows, columns = (np.unique(axis) for axis in np.array(search.shifts).T)
    coords = {"north_km": rows * grid.dy / 1000, "east_km": columns * grid.dx / 1000}
    return Displacement(
        *shift.east_and_north_km(grid),
        SMOOTHING_KM[scale],
        float(Agreement.of(gauge, [read_at(views[0], *cells, (0, 0))]).correlation()[0]),
        float(smoothing.correlation()[scale]),
        xr.DataArray(search.agreement.correlation().reshape(rows.size, columns.size), coords, tuple(coords)),
    )


def shift_words(east_km: float, north_km: float) -> str:
    """'4 km north and 2 km west'."""
    ways = ((north_km, "north", "south"), (east_km, "east", "west"))
    return " and ".join(f"{abs(km):.2g} km {plus if km > 0 else minus}" for km, plus, minus in ways if km)


def shifts_within(
    grid: Grid, reach_km: float, most_a_side: int = _MOST_SHIFTS_A_SIDE
) -> list[tuple[int, int]]:
    """Rows and columns; the middle one is no shift."""
    rows, columns = (_offsets(1000 * reach_km / cell, most_a_side) for cell in (grid.dy, grid.dx))
    return [(row, column) for row in rows for column in columns]


def _offsets(reach_cells: float, most_a_side: int) -> list[int]:
    stride = max(1, int(np.ceil(round(reach_cells) / most_a_side)))
    most = round(reach_cells) // stride
    return list(range(-most * stride, most * stride + 1, stride))


def _moments(sums: np.ndarray) -> tuple[np.ndarray, ...]:
    g, r, gg, rr, gr = sums[1:6] / np.maximum(sums[0], 1)
    return g, r, gg - g * g, rr - r * r, gr - g * r


def _correlation(sums: np.ndarray) -> np.ndarray:
    _, _, gauge_variance, radar_variance, covariance = _moments(sums)
    varied = np.minimum(gauge_variance, radar_variance) > 1e-9
    return covariance / np.sqrt(np.where(varied, gauge_variance * radar_variance, np.nan))


def _squared_error(fitted_to: np.ndarray, judged_on: np.ndarray) -> np.ndarray:
    """Of the straight line from radar to gauge that one set of sums gives, on another."""
    mean_g, mean_r, _, radar_variance, covariance = _moments(fitted_to)
    slope = covariance / np.maximum(radar_variance, 1e-9)
    level = mean_g - slope * mean_r
    count, g, r, gg, rr, gr = judged_on[:6]
    return gg + slope**2 * rr + count * level**2 - 2 * (slope * gr + level * g - slope * level * r)
