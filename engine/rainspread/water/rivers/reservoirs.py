"""Three linear reservoirs for each sub-catchment, updated by a Kalman filter (Sinclair, 2007, 2.4.1).

The state is the mm that each reservoir holds, and last the mm that left the outlet in the latest step.
Sub-catchments upstream drain into the third reservoir of the part that holds the outlet.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from pydantic import Field
from scipy.linalg import expm

from rainspread.model.options import Options
from rainspread.water.rivers.protocol import Forcing

_RAIN_ERROR = 0.5
_STORE_ERROR_AN_HOUR = 0.05
_GAUGE_ERROR = 0.02
"""Standard deviations, each as a share of the value."""
_LEAST_VARIANCE = 1e-12


class ReservoirParameters(Options):
    k1: float = Field(12.0, gt=0, title="First to second reservoir (h)")
    k2: float = Field(12.0, gt=0, title="First to third reservoir (h)")
    k3: float = Field(150.0, gt=0, title="Second to third reservoir (h)")
    k4: float = Field(3.0, gt=0, title="Third reservoir to the river (h)")
    k5: float = Field(6.0, gt=0, title="Loss from the first reservoir (h)")
    k6: float = Field(500.0, gt=0, title="Loss from the second reservoir (h)")
    k7: float = Field(1000.0, gt=0, title="Loss from the third reservoir (h)")


@dataclass(frozen=True)
class _System:
    carry: np.ndarray
    """A of state(t) = A state(t - 1) + B rain(t)."""
    feed: np.ndarray
    """B."""
    start: np.ndarray


def reservoir_flow(forcing: Forcing, vectors: np.ndarray) -> np.ndarray:
    """m³/s, `(member, time)`, with one row of parameters or one for each member."""
    steps = len(forcing.pet)
    return reservoirs_updated(forcing, vectors, np.full(steps, np.nan), np.array([-1]), steps)[:, 0]


def reservoirs_updated(
    forcing: Forcing, vectors: np.ndarray, measured: np.ndarray, starts: np.ndarray, leads: int
) -> np.ndarray:
    """`(member, start, lead)` in m³/s: updated at each measured flow, and running free after each of `starts`."""
    shares, rain = _parts(forcing)
    m3s_per_mm = forcing.area_km2 / 3.6 / forcing.step_h
    systems = [_system(vector, shares, forcing) for vector in vectors]
    measured_mm, drift = np.asarray(measured / m3s_per_mm, float), _STORE_ERROR_AN_HOUR**2 * forcing.step_h
    flows = np.full((max(len(rain), len(systems)), len(starts), leads), np.nan)
    for member, ahead in enumerate(flows):
        system, own_rain = systems[member % len(systems)], rain[member % len(rain)]
        _filter(system.carry, system.feed, system.start, own_rain, measured_mm, drift, starts, ahead)
    return flows * m3s_per_mm


def _parts(forcing: Forcing) -> tuple[np.ndarray, np.ndarray]:
    """Each part's share of the area, and its rain as mm over the whole, `(member, time, part)`."""
    shares = [inner.area_km2 / forcing.area_km2 for inner in forcing.inner]
    upstream = [share * inner.rain for share, inner in zip(shares, forcing.inner, strict=True)]
    rest = np.maximum(forcing.rain - sum(upstream), 0)
    return np.array([1 - sum(shares), *shares]), np.stack([rest, *upstream], axis=-1).astype(float)


def _system(vector: np.ndarray, shares: np.ndarray, forcing: Forcing) -> _System:
    """The exponential of the rates: the printed first-order matrix is unstable for short time constants."""
    r1, r2, r3, r4, r5, r6, r7 = 1 / vector
    parts, stores = len(shares), 3 * len(shares)
    rates = np.zeros((stores + 1 + parts, stores + 1 + parts))
    for part in range(parts):
        own = slice(3 * part, 3 * part + 3)
        rates[own, own] = [[-(r1 + r2 + r5), 0, 0], [r1, -(r3 + r6), 0], [r2, r3, -(r4 + r7)]]
        rates[2 if part else stores, 3 * part + 2] = r4
        rates[3 * part, stores + 1 + part] = 1 / forcing.step_h
    whole = expm(rates * forcing.step_h)[: stores + 1]
    carry, feed = whole[:, : stores + 1].copy(), whole[:, stores + 1 :].copy()
    carry[:, stores] = 0
    # The first flow comes from the slow reservoirs, as after a dry spell.
    start = np.zeros(stores + 1)
    flow = 0.01 * forcing.area_km2 if forcing.start_flow_m3s is None else forcing.start_flow_m3s
    mm_h = flow * 3.6 / forcing.area_km2
    start[1:stores:3], start[2:stores:3] = mm_h * shares / r3, mm_h * shares / r4
    start[2] = mm_h / r4
    return _System(carry, feed, start)


@njit(cache=True, nogil=True)
def _filter(
    carry: np.ndarray,
    feed: np.ndarray,
    first: np.ndarray,
    rain: np.ndarray,
    measured: np.ndarray,
    drift: float,
    starts: np.ndarray,
    ahead: np.ndarray,
) -> None:
    state, spare, covariance = first.copy(), np.empty(len(first)), np.zeros((0, 0))
    done = -1
    for number, start in enumerate(starts):
        for step in range(done + 1, start + 1):
            if not len(covariance) and not np.isnan(measured[step]):
                covariance = np.diag(state**2)
            if len(covariance):
                covariance += np.diag(drift * state**2 + _LEAST_VARIANCE)
                rain_error = feed * (_RAIN_ERROR * rain[step])
                covariance = carry @ covariance @ carry.T + rain_error @ rain_error.T
            _move(state, spare, carry, feed, rain[step])
            if not np.isnan(measured[step]):
                covariance = _update(state, covariance, measured[step])
        done, free = start, state.copy()
        for lead in range(min(ahead.shape[1], len(rain) - start - 1)):
            _move(free, spare, carry, feed, rain[start + 1 + lead])
            ahead[number, lead] = free[-1]


@njit(cache=True, nogil=True, inline="always")
def _move(
    state: np.ndarray, spare: np.ndarray, carry: np.ndarray, feed: np.ndarray, rain: np.ndarray
) -> None:
    for row in range(len(state)):
        total = 0.0
        for column in range(len(state)):
            total += carry[row, column] * state[column]
        for part in range(len(rain)):
            total += feed[row, part] * rain[part]
        spare[row] = total
    for row in range(len(state)):
        state[row] = spare[row]


@njit(cache=True, nogil=True)
def _update(state: np.ndarray, covariance: np.ndarray, measured: float) -> np.ndarray:
    """Joseph's form, which keeps the covariance symmetric and positive. No reservoir goes below empty."""
    noise = (_GAUGE_ERROR * measured) ** 2 + _LEAST_VARIANCE
    gain = covariance[:, -1] / (covariance[-1, -1] + noise)
    surprise, kept = measured - state[-1], np.eye(len(state))
    for row in range(len(state)):
        state[row] = max(state[row] + gain[row] * surprise, 0.0)
        kept[row, -1] -= gain[row]
    return kept @ covariance @ kept.T + noise * np.outer(gain, gain)
