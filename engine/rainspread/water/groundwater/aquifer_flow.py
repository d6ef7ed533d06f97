"""Groundwater flow in layers, by finite differences with implicit steps.

Each layer's transmissivity is constant, so the matrix is factorised once and members are right-hand
sides. Since each layer is uniform, a change of basis turns the coupled layers into as many separate
planes, whose factors are several times smaller. Drains act after each step, exactly, on what stands above them.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numba import njit
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import splu

from rainspread.model.memory import require_room
from rainspread.model.water_systems import Aquifer, AquiferLayer
from rainspread.model.work import each

_MEMBERS_A_BLOCK = 16
"""So many members' heads stay in the processor's cache."""
_FOREVER_DAYS = 1e12
_MOST_DRAIN_ROUNDS = 50


@dataclass(frozen=True)
class Heads:
    """In metres."""

    at_boreholes: np.ndarray
    """`(member, time, borehole)`."""
    top: np.ndarray
    """The top layer at the kept steps, `(member, kept, y, x)`; NaN outside the aquifer."""


@dataclass(frozen=True)
class FlowModel:
    """Vectors run over the cells whose head is free."""

    aquifer: Aquifer
    step_days: float
    number: np.ndarray
    """`(layer, y, x)`: each free cell's position in the vectors, or -1."""
    conductance: sparse.csc_array
    storage: np.ndarray
    """m² a day: the water that a metre of head holds, over a step."""
    sources: np.ndarray
    """m³ a day from fixed heads and pumps."""
    modes: np.ndarray
    """`(layer, mode)`: the heads in the layers that each plane stands for."""
    lower: sparse.csr_array
    upper: sparse.csr_array
    pivots: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def of(cls, aquifer: Aquifer, step_days: float = 1.0) -> "FlowModel":
        shape, area = (len(aquifer.layers), *aquifer.grid.shape), aquifer.grid.dx * aquifer.grid.dy
        free = np.broadcast_to(aquifer.active & np.isnan(aquifer.fixed_head_m), shape)
        number = np.where(free, np.cumsum(free).reshape(shape) - 1, -1)
        whole, cells = _conductances(aquifer), np.flatnonzero(free)
        fixed = np.broadcast_to(np.nan_to_num(aquifer.fixed_head_m), shape).ravel()
        sources = -(whole @ fixed)[cells]
        for borehole in aquifer.boreholes:
            if (cell := number[borehole.layer, borehole.row, borehole.column]) >= 0:
                sources[cell] -= borehole.pumping_m3_day
        storage = (
            np.array([layer.storage for layer in aquifer.layers])[np.nonzero(free)[0]] * area / step_days
        )
        conductance = sparse.csc_array(whole[cells][:, cells])
        modes, lu = _planes(aquifer, step_days, np.flatnonzero(free[0]))
        lower, upper = sparse.csr_array(sparse.tril(lu.L, -1)), sparse.csr_array(sparse.triu(lu.U, 1))
        return cls(
            aquifer, step_days, number, conductance, storage, sources, modes, lower, upper, lu.U.diagonal(),
            lu.perm_r.copy(), lu.perm_c.copy(),
        )  # fmt: skip

    def steady(self, recharge_mm_day: float) -> np.ndarray:
        """The heads that steps under this recharge leave as they are."""
        sources, levels = self.sources.copy(), self._drain_levels()
        sources[: len(levels)] += recharge_mm_day * self._m3_per_mm
        drains = np.flatnonzero(np.isfinite(levels))
        flowing = np.ones(len(drains), bool)
        for _ in range(_MOST_DRAIN_ROUNDS):
            pull, held = np.zeros((2, len(sources)))
            pull[drains] = flowing * self.storage[drains] * self._drained_share
            held[drains] = pull[drains] * levels[drains]
            lu = _factors(self.conductance, pull + self.storage * self.step_days / _FOREVER_DAYS)
            heads = lu.solve(sources + held)
            if np.array_equal(flowing, now := heads[drains] > levels[drains]):
                break
            flowing = now
        heads[drains] -= self._drained_share * np.maximum(heads[drains] - levels[drains], 0)
        return heads

    def run(self, start: np.ndarray, recharge: np.ndarray, zones: np.ndarray, kept: np.ndarray) -> Heads:
        """`recharge` is mm a step, `(member, time, zone)`; `zones`, `(y, x)`, gives each cell's zone."""
        require_room(len(recharge) * len(kept) * zones.size, "The aquifer's maps")
        blocks = [
            slice(first, first + _MEMBERS_A_BLOCK) for first in range(0, len(recharge), _MEMBERS_A_BLOCK)
        ]
        done = list(
            each(partial(self._run_block, start, recharge, zones, kept), blocks, "Running the aquifer")
        )
        return Heads(np.concatenate([d.at_boreholes for d in done]), np.concatenate([d.top for d in done]))

    def after(self, start: np.ndarray, recharge: np.ndarray, zones: np.ndarray) -> np.ndarray:
        """The heads at the end of one account of the recharge, `(time, zone)`."""
        heads, step = start[:, None].copy(), self._stepper(zones)
        for depths in recharge:
            step(heads, np.array(depths[:, None], float, order="C"))
        return heads[:, 0]

    def _run_block(
        self, start: np.ndarray, recharge: np.ndarray, zones: np.ndarray, kept: np.ndarray, members: slice
    ) -> Heads:
        aquifer, by_step = self.aquifer, np.array(recharge[members].transpose(1, 2, 0), float, order="C")
        size, step = by_step.shape[2], self._stepper(zones)
        heads, free = np.repeat(start[:, None], size, axis=1), self.number[0] >= 0
        watched = np.array([self.number[b.layer, b.row, b.column] for b in aquifer.boreholes], int)
        fixed = np.array([aquifer.fixed_head_m[b.row, b.column] for b in aquifer.boreholes])
        series = np.empty((size, len(by_step), len(watched)), np.float32)
        top = np.empty((size, len(kept), *free.shape), np.float32)
        top[:] = np.where(aquifer.active, aquifer.fixed_head_m, np.nan)
        for time, depths in enumerate(by_step):
            step(heads, depths)
            series[:, time] = np.where(watched >= 0, heads[watched].T, fixed)
            for frame in np.flatnonzero(kept == time):
                top[:, frame, free] = heads[: free.sum()].T
        return Heads(series, top)

    def _stepper(self, zones: np.ndarray) -> partial[None]:
        fixed: list[Any] = [part for m in (self.lower, self.upper) for part in (m.indptr, m.indices, m.data)]
        fixed += [self.pivots, self.rows, self.columns, self.storage, self.sources, self.modes]
        fixed += [zones[self.number[0] >= 0].astype(np.int64), self._m3_per_mm / self.step_days]
        fixed += [self._drain_levels(), self._drained_share]
        return partial(_step, *fixed)

    def _drain_levels(self) -> np.ndarray:
        return self.aquifer.drain_level_m[self.number[0] >= 0].astype(float)

    @property
    def _drained_share(self) -> float:
        return float(-np.expm1(-self.step_days / self.aquifer.drain_days))

    @property
    def _m3_per_mm(self) -> float:
        return self.aquifer.grid.dx * self.aquifer.grid.dy / 1000


def _planes(
    aquifer: Aquifer, step_days: float, free: np.ndarray
) -> tuple[np.ndarray, "sparse.linalg.SuperLU"]:
    """The modes of the layers, and the factors of their planes side by side."""
    area, layers = aquifer.grid.dx * aquifer.grid.dy, aquifer.layers
    across = np.diff(np.eye(len(layers)), axis=0)
    vertical = across.T @ np.diag(_leakances(aquifer)) @ across
    stored = np.diag([layer.storage * area / step_days for layer in layers])
    leakage, modes = eigh(vertical + stored, np.diag(_transmissivities(aquifer)))
    plane = _conductances(replace(aquifer, layers=(AquiferLayer(1, 1, 1, 0),)))[free][:, free]
    planes = sparse.csc_array(sparse.block_diag([plane] * len(layers)))
    return np.ascontiguousarray(modes), _factors(planes, np.repeat(leakage, len(free)))


def _transmissivities(aquifer: Aquifer) -> np.ndarray:
    return np.array([layer.thickness_m * layer.horizontal_m_day for layer in aquifer.layers], float)


def _leakances(aquifer: Aquifer) -> np.ndarray:
    """m² a day between each cell and the one below it."""
    half_resistance = np.array([layer.thickness_m / 2 / layer.vertical_m_day for layer in aquifer.layers])
    return aquifer.grid.dx * aquifer.grid.dy / (half_resistance[:-1] + half_resistance[1:])


def _factors(conductance: sparse.csc_array, diagonal: np.ndarray) -> "sparse.linalg.SuperLU":
    matrix = sparse.csc_array(conductance + sparse.diags_array(diagonal))
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _conductances(aquifer: Aquifer) -> sparse.csr_array:
    """Times the heads of all cells, it gives the m³ a day that leave each."""
    grid, layers = aquifer.grid, aquifer.layers
    shape = (len(layers), *grid.shape)
    cells, active = np.arange(np.prod(shape)).reshape(shape), np.broadcast_to(aquifer.active, shape)
    transmissivity = _transmissivities(aquifer)
    by_axis = (_leakances(aquifer), transmissivity * grid.dx / grid.dy, transmissivity * grid.dy / grid.dx)
    between = sparse.csr_array((cells.size, cells.size))
    for axis, by_layer in enumerate(by_axis):
        near, far = ((slice(None),) * axis + (side,) for side in (slice(None, -1), slice(1, None)))
        both = active[near] & active[far]
        values = np.broadcast_to(by_layer[:, None, None], both.shape)[both]
        between += sparse.csr_array((values, (cells[near][both], cells[far][both])), shape=between.shape)
    between = between + between.T
    return sparse.csr_array(sparse.diags_array(between.sum(1)) - between)


@njit(cache=True, nogil=True)
def _step(
    lower_starts: np.ndarray, lower_columns: np.ndarray, lower: np.ndarray,
    upper_starts: np.ndarray, upper_columns: np.ndarray, upper: np.ndarray,
    pivots: np.ndarray, rows: np.ndarray, columns: np.ndarray, storage: np.ndarray, sources: np.ndarray,
    modes: np.ndarray, zones: np.ndarray, per_mm: float, levels: np.ndarray, drained: float,
    heads: np.ndarray, recharge: np.ndarray,
) -> None:  # fmt: skip
    """Moves `heads`, `(cell, member)`, on by one step. The top layer's cells come first."""
    (cells, members), layers, plane = heads.shape, len(modes), len(zones)
    work, total = np.zeros_like(heads), np.empty(members)
    for place in range(plane):
        for layer in range(layers):
            cell, zone, gain = layer * plane + place, zones[place], per_mm if layer == 0 else 0.0
            for member in range(members):
                total[member] = (
                    storage[cell] * heads[cell, member] + sources[cell] + gain * recharge[zone, member]
                )
            for mode in range(layers):
                row, weight = np.uint32(rows[mode * plane + place]), modes[layer, mode]
                for member in range(members):
                    work[row, member] += weight * total[member]
    for cell in range(cells):
        _eliminate(work, cell, lower_starts, lower_columns, lower, 1.0, total)
    for cell in range(cells - 1, -1, -1):
        _eliminate(work, cell, upper_starts, upper_columns, upper, 1 / pivots[cell], total)
    for place in range(plane):
        for layer in range(layers):
            total[:] = 0
            for mode in range(layers):
                row, weight = np.uint32(columns[mode * plane + place]), modes[layer, mode]
                for member in range(members):
                    total[member] += weight * work[row, member]
            level = levels[place] if layer == 0 else np.nan
            for member in range(members):
                head = total[member]
                heads[layer * plane + place, member] = (
                    head - drained * (head - level) if head > level else head
                )


@njit(cache=True, nogil=True, fastmath=True)
def _eliminate(
    work: np.ndarray, row: int, starts: np.ndarray, columns: np.ndarray, values: np.ndarray, scale: float,
    total: np.ndarray,
) -> None:  # fmt: skip
    """One row of a triangular solve, for all members. Four entries at a time spare loads and stores."""
    members, entry, stop = len(total), starts[row], starts[row + 1]
    for member in range(members):
        total[member] = work[row, member]
    while entry + 4 <= stop:
        a, b, c, d = (
            np.uint32(columns[entry]),
            np.uint32(columns[entry + 1]),
            np.uint32(columns[entry + 2]),
            np.uint32(columns[entry + 3]),
        )
        p, q, r, s = values[entry], values[entry + 1], values[entry + 2], values[entry + 3]
        for member in range(members):
            total[member] -= (
                p * work[a, member] + q * work[b, member] + r * work[c, member] + s * work[d, member]
            )
        entry += 4
    for rest in range(entry, stop):
        a, p = np.uint32(columns[rest]), values[rest]
        for member in range(members):
            total[member] -= p * work[a, member]
    for member in range(members):
        work[row, member] = total[member] * scale
