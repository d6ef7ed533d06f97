"""The linear reservoirs, and forecasts that start from measured flow."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rainspread.water import Forcing
from rainspread.water.rivers.models import vector_of
from rainspread.water.rivers.protocol import Subcatchment
from rainspread.water.rivers.reservoirs import ReservoirParameters, filtered_flow, reservoir_flow
from rainspread.water.rivers.updating import corrected

RAIN = np.random.default_rng(2).gamma(0.1, 5, (1, 300))


def forcing(rain, **more):
    return Forcing(rain, np.zeros(rain.shape[1]), 1.0, 3.6, **{"start_flow_m3s": 0.0} | more)


def test_time_constants_shorter_than_the_step_still_solve_the_equations():
    k1, k2, k3, k4, k5, k6, k7 = k = np.array([0.3, 0.5, 8, 0.2, 2, 50, 30])

    def change(_, s):
        return [2 - s[0] * (1 / k1 + 1 / k2 + 1 / k5), s[0] / k1 - s[1] * (1 / k3 + 1 / k6),
                s[0] / k2 + s[1] / k3 - s[2] * (1 / k4 + 1 / k7), s[2] / k4]  # fmt: skip

    left = solve_ivp(change, (0, 12), np.zeros(4), t_eval=np.arange(13), rtol=1e-9, atol=1e-12).y[3]
    np.testing.assert_allclose(
        reservoir_flow(forcing(np.full((1, 12), 2.0)), k[None])[0], np.diff(left), rtol=1e-5
    )


def test_rain_upstream_arrives_later_and_whole():
    rain, vectors = np.eye(1, 400), np.array([[2, 2, 5, 3, 1e12, 1e12, 1e12]])
    near, far = (
        reservoir_flow(forcing(rain, inner=(Subcatchment(1.8, share * rain),)), vectors)[0]
        for share in (0, 2)
    )
    assert (near.sum(), far.sum()) == pytest.approx((1, 1))
    assert far @ np.arange(400) - near @ np.arange(400) == pytest.approx(3, abs=0.01)


def test_the_filter_makes_up_for_rain_that_was_measured_too_low():
    vectors = vector_of(ReservoirParameters())[None]
    true, free = (reservoir_flow(forcing(factor * RAIN), vectors)[0] for factor in (1, 0.6))
    errors = []
    for origin in range(100, 290, 10):
        flow = filtered_flow(forcing(0.6 * RAIN), vectors, np.where(np.arange(300) <= origin, true, np.nan))[
            0
        ]
        assert flow[origin] == pytest.approx(true[origin], rel=0.05)
        errors.append(np.array([flow, free])[:, origin + 3] - true[origin + 3])
    filtered, unfiltered = np.abs(errors).mean(0)
    assert filtered < 0.35 * unfiltered


@pytest.mark.parametrize("memory_h", [4, 32])
def test_the_error_at_the_origin_fades_as_fast_as_earlier_errors_did(memory_h):
    errors, kept = [0.0], np.exp(-1 / memory_h)
    for shock in np.random.default_rng(0).standard_normal(6000):
        errors.append(kept * errors[-1] + shock)
    measured = np.append(100 + np.array(errors), np.full(12, np.nan))
    ahead = corrected(np.full((1, len(measured)), 100.0), measured, 1.0)[0, -12:] - 100
    np.testing.assert_allclose(ahead / errors[-1], kept ** np.arange(1, 13), atol=0.08)


def test_a_slower_gauge_is_set_against_the_models_mean_over_its_step():
    flow = np.arange(12.0)[None]
    measured = np.append(np.repeat([1.0, 4.0], 3), np.full(6, np.nan))
    np.testing.assert_allclose(corrected(flow, measured, 1 / 12)[0, 6:], flow[0, 6:])
