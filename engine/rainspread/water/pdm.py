"""The Probability Distributed Model of Moore (2007), for all members at once."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from pydantic import Field, model_validator

from rainspread.model.options import Options


class PdmParameters(Options):
    """The defaults suit a temperate upland catchment of a few hundred km²."""

    rain_factor: float = Field(1.0, gt=0, title="Rain factor")
    delay_h: float = Field(0.5, ge=0, title="Delay (h)")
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

    @model_validator(mode="after")
    def _capacities_in_order(self) -> "PdmParameters":
        if self.cmin >= self.cmax:
            raise ValueError("Make cmax larger than cmin")
        return self

    @property
    def soil_capacity_mm(self) -> float:
        return (self.b * self.cmin + self.cmax) / (self.b + 1)


@dataclass(frozen=True)
class PdmRun:
    flow_m3s: np.ndarray
    """Mean over each step, `(member, time)`."""
    evaporation_mm: np.ndarray
    """Each member's total."""
    storage_change_mm: np.ndarray


def run_pdm(
    rain: np.ndarray,
    pet: np.ndarray,
    parameters: PdmParameters,
    *,
    step_h: float,
    area_km2: float,
    start_flow_m3s: float | None = None,
) -> PdmRun:
    """`rain` `(member, time)` and `pet` `(time,)` are mm a step, with no gaps.

    The soil starts half full, and the groundwater store gives `start_flow_m3s`, or 10 l/s a km².
    """
    p, m3s_per_mm_h = parameters, area_km2 / 3.6
    baseflow = 0.01 * area_km2 if start_flow_m3s is None else max(start_flow_m3s - p.constant_m3s, 0)
    start = np.array([p.soil_capacity_mm / 2, 0, 0, np.cbrt(p.kb * baseflow / m3s_per_mm_h)])
    stores = np.tile(start, (len(rain), 1))
    runoff, evaporation = _run(
        np.asarray(rain, float) * p.rain_factor, np.array(pet, float), stores, float(step_h),
        p.cmin, p.cmax, p.b, p.be, p.st, p.kg, p.bg, p.k1, p.k2, p.kb,
    )  # fmt: skip
    steps = np.arange(runoff.shape[1])
    delayed = np.array([np.interp(steps - p.delay_h / step_h, steps, member) for member in runoff])
    flow = np.maximum(delayed / step_h * m3s_per_mm_h + p.constant_m3s, 0)
    return PdmRun(flow, evaporation, (stores - start).sum(1))


@njit(cache=True, nogil=True)
def _run(
    rain: np.ndarray, pet: np.ndarray, stores: np.ndarray, hours: float,
    cmin: float, cmax: float, b: float, be: float, st: float, kg: float, bg: float, k1: float, k2: float, kb: float,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    runoff, evaporated = np.empty(rain.shape), np.zeros(len(rain))
    capacity = (b * cmin + cmax) / (b + 1)
    for member in range(len(rain)):
        soil, first, second, ground = stores[member]
        for step in range(rain.shape[1]):
            evaporation = pet[step] * (1 - max(1 - soil / capacity, 0.0) ** be)
            recharge = min(max(soil - st, 0.0) ** bg / kg * hours, max(soil - st, 0.0))
            evaporation = min(evaporation, soil + rain[member, step] - recharge)
            soil, direct = _wet_soil(soil, rain[member, step] - evaporation - recharge, cmin, cmax, b)
            first, passed = _linear_store(first, direct, hours / k1)
            second, surface = _linear_store(second, passed, hours / k2)
            ground, base = _cubic_store(ground, recharge, hours / kb)
            runoff[member, step] = surface + base
            evaporated[member] += evaporation
        stores[member] = soil, first, second, ground
    return runoff, evaporated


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
def _linear_store(content: float, inflow: float, rate: float) -> tuple[float, float]:
    """Exact for an even inflow; `rate` is the step over the time constant."""
    emptied = -np.expm1(-rate)
    left = content * (1 - emptied) + inflow * emptied / rate
    return left, content + inflow - left


@njit(cache=True, nogil=True)
def _cubic_store(content: float, inflow: float, rate: float) -> tuple[float, float]:
    """Outflow is content³ / kb. Half the inflow comes before an exact recession, and half after."""
    middle = content + inflow / 2
    receded = middle / np.sqrt(1 + 2 * rate * middle * middle)
    return receded + inflow / 2, middle - receded
