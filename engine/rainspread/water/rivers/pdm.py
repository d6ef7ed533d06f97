"""The Probability Distributed Model of Moore (2007), for all members at once."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from pydantic import Field, model_validator

from rainspread.model.options import Options
from rainspread.water.rivers.protocol import Forcing

_IN_KERNEL = ("rain_factor", "cmin", "cmax", "b", "be", "st", "kg", "bg", "k1", "k2", "kb")


class PdmParameters(Options):
    """The defaults suit a temperate upland catchment of a few hundred km²."""

    rain_factor: float = Field(1.0, gt=0, title="Rain factor")
    delay_h: float = Field(0.5, ge=0, le=1000, title="Delay (h)")
    cmin: float = Field(0.0, ge=0, title="Smallest soil capacity (mm)")
    cmax: float = Field(200.0, gt=0, title="Largest soil capacity (mm)")
    b: float = Field(0.4, gt=0, title="Shape of the capacities")
    be: float = Field(2.5, gt=0, title="Evaporation exponent")
    st: float = Field(40.0, ge=0, title="Soil tension store (mm)")
    kg: float = Field(5000.0, gt=0, title="Recharge time constant")
    bg: float = Field(1.6, gt=0, title="Recharge exponent")
    k1: float = Field(2.5, gt=0, title="First surface time constant (h)")
    k2: float = Field(4.0, gt=0, title="Second surface time constant (h)")
    kb: float = Field(2e6, gt=0, title="Groundwater time constant (h mm²)")
    constant_m3s: float = Field(0.0, title="Constant flow (m³/s)")
    start_wetness: float = Field(
        0.5, ge=0, le=1, title="Soil wetness at the start", description="0 is dry and 1 is full."
    )

    @model_validator(mode="after")
    def _capacities_in_order(self) -> "PdmParameters":
        if self.cmin >= self.cmax:
            raise ValueError("Make cmax larger than cmin")
        return self


@dataclass(frozen=True)
class PdmState:
    """All that a later run needs to go on where this one stopped."""

    stores: np.ndarray
    """mm in the soil, the two surface stores and the ground, `(member, 4)`."""
    recent_runoff: np.ndarray
    """mm a step that the delay has yet to pass on, `(member, time)`."""


@dataclass(frozen=True)
class PdmRun:
    flow_m3s: np.ndarray
    """Mean over each step, `(member, time)`."""
    evaporation_mm: np.ndarray
    """Each member's total."""
    storage_change_mm: np.ndarray
    """With the water that the delay holds back."""
    state: PdmState


def run_pdm(
    rain: np.ndarray,
    pet: np.ndarray,
    parameters: PdmParameters,
    *,
    step_h: float,
    area_km2: float,
    start_flow_m3s: float | None = None,
    state: PdmState | None = None,
) -> PdmRun:
    """`rain` `(member, time)` and `pet` `(time,)` are mm a step, with no gaps.

    Without the `state` of an earlier run, the groundwater store starts by giving `start_flow_m3s`, or
    10 l/s a km².
    """
    vectors = np.array([list(parameters.model_dump().values())])
    return _run_vectors(Forcing(rain, pet, step_h, area_km2, start_flow_m3s), vectors, state)


def pdm_flow(forcing: Forcing, vectors: np.ndarray) -> np.ndarray:
    """One row of parameters, or one for each member. A warm-up that all members share is run once."""
    shared = forcing.shared_steps
    if len(vectors) > 1 or not 0 < shared < len(forcing.pet):
        return _run_vectors(forcing, vectors, None).flow_m3s
    warm_up = _run_vectors(
        replace(forcing, rain=forcing.rain[:1, :shared], pet=forcing.pet[:shared]), vectors, None
    )
    rest = replace(forcing, rain=forcing.rain[:, shared:], pet=forcing.pet[shared:])
    flow = _run_vectors(rest, vectors, warm_up.state).flow_m3s
    return np.hstack([np.repeat(warm_up.flow_m3s, len(flow), axis=0), flow])


def _run_vectors(forcing: Forcing, vectors: np.ndarray, state: PdmState | None) -> PdmRun:
    members, step_h = max(len(forcing.rain), len(vectors)), float(forcing.step_h)
    p = dict(zip(PdmParameters.model_fields, _for_each(vectors, members).T, strict=True))
    p["cmax"] = np.maximum(p["cmax"], p["cmin"] + 1e-3)  # a search may try any pair
    m3s_per_mm_h, lag = forcing.area_km2 / 3.6, p["delay_h"] / step_h
    if state is None:
        first = 0.01 * forcing.area_km2 if forcing.start_flow_m3s is None else forcing.start_flow_m3s
        base_mm_h = np.maximum(first - p["constant_m3s"], 0) / m3s_per_mm_h
        soil = p["start_wetness"] * (p["b"] * p["cmin"] + p["cmax"]) / (p["b"] + 1)
        state = PdmState(
            np.column_stack([soil, 0 * soil, 0 * soil, np.cbrt(p["kb"] * base_mm_h)]),
            np.repeat(base_mm_h[:, None] * step_h, int(lag.max()) + 1, axis=1),
        )
    stores, earlier = _for_each(state.stores, members), _for_each(state.recent_runoff, members)
    if earlier.shape[1] <= lag.max():
        raise ValueError("This state was made with a shorter delay, or a longer step")
    runoff = np.hstack([earlier, np.empty((members, len(forcing.pet)))])
    delayed = np.empty((members, len(forcing.pet)))
    evaporation = _run(
        np.array(forcing.rain, float, order="C"), np.array(forcing.pet, float), stores, step_h,
        np.column_stack([p[name] for name in _IN_KERNEL]), lag, runoff, delayed,
    )  # fmt: skip
    held_back = runoff[:, earlier.shape[1] :].sum(1) - delayed.sum(1)
    flow = np.maximum(delayed * (m3s_per_mm_h / step_h) + p["constant_m3s"][:, None], 0)
    later = PdmState(stores, runoff[:, -earlier.shape[1] :].copy())
    return PdmRun(flow, evaporation, (stores - state.stores).sum(1) + held_back, later)


def _for_each(rows: np.ndarray, members: int) -> np.ndarray:
    return np.array(np.broadcast_to(rows, (members, rows.shape[1])), float, order="C")


@njit(cache=True, nogil=True)
def _run(
    rain: np.ndarray, pet: np.ndarray, stores: np.ndarray, hours: float,
    parameters: np.ndarray, lag: np.ndarray, runoff: np.ndarray, delayed: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Moves `stores` on, fills `runoff` after its earlier steps and `delayed`, and gives the evaporation."""
    evaporated, earlier = np.zeros(len(stores)), runoff.shape[1] - len(pet)
    for member in range(len(stores)):
        factor, cmin, cmax, b, be, st, kg, bg, k1, k2, kb = parameters[member]
        soil, first, second, ground = stores[member]
        capacity, own_rain = (b * cmin + cmax) / (b + 1), rain[member % len(rain)]
        emptied1, emptied2 = -np.expm1(-hours / k1), -np.expm1(-hours / k2)
        whole, part = int(lag[member]), lag[member] % 1
        for step in range(len(pet)):
            fallen, free = factor * own_rain[step], soil - st
            recharge = min(free**bg / kg * hours, free) if free > 0 else 0.0
            demand = pet[step] * (1 - max(1 - soil / capacity, 0.0) ** be) if pet[step] > 0 else 0.0
            evaporation = min(demand, soil + fallen - recharge)
            soil, direct = _wet_soil(soil, fallen - evaporation - recharge, cmin, cmax, b)
            first, passed = _linear_store(first, direct, emptied1, hours / k1)
            second, surface = _linear_store(second, passed, emptied2, hours / k2)
            ground, base = _cubic_store(ground, recharge, hours / kb)
            now = earlier + step
            runoff[member, now] = surface + base
            delayed[member, step] = (1 - part) * runoff[member, now - whole] + part * runoff[
                member, now - whole - 1
            ]
            evaporated[member] += evaporation
        stores[member] = soil, first, second, ground
    return evaporated


@njit(cache=True, nogil=True)
def _wet_soil(soil: float, net_rain: float, cmin: float, cmax: float, b: float) -> tuple[float, float]:
    """The soil's new content, and the runoff from the part of the catchment that is full."""
    if soil + net_rain <= cmin or net_rain <= 0:
        return max(soil + net_rain, 0.0), 0.0
    capacity = (b * cmin + cmax) / (b + 1)
    unfilled = max(capacity - soil, 0.0) / (capacity - cmin)
    critical = soil if soil <= cmin else cmax - (cmax - cmin) * unfilled ** (1 / (b + 1))
    wetted = capacity - (capacity - cmin) * (max(cmax - critical - net_rain, 0.0) / (cmax - cmin)) ** (b + 1)
    return wetted, max(soil + net_rain - wetted, 0.0)


@njit(cache=True, nogil=True)
def _linear_store(content: float, inflow: float, emptied: float, rate: float) -> tuple[float, float]:
    """Exact for an even inflow; `rate` is the step over the time constant, and `emptied` is 1 - exp(-rate)."""
    left = content * (1 - emptied) + inflow * emptied / rate
    return left, content + inflow - left


@njit(cache=True, nogil=True)
def _cubic_store(content: float, inflow: float, rate: float) -> tuple[float, float]:
    """Outflow is content³ / kb. Half the inflow comes before an exact recession, and half after."""
    middle = content + inflow / 2
    receded = middle / np.sqrt(1 + 2 * rate * middle * middle)
    return receded + inflow / 2, middle - receded
