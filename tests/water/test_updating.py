"""The linear reservoirs, and forecasts that start from measured flow."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from rainspread.model.catchments import Catchment
from rainspread.water import Forcing
from rainspread.water.rivers.models import vector_of
from rainspread.water.rivers.pdm import PdmParameters, pdm_flow, pdm_updated
from rainspread.water.rivers.protocol import Subcatchment
from rainspread.water.rivers.reservoirs import ReservoirParameters, reservoir_flow, reservoirs_updated
from rainspread.water.rivers.site_run import in_steps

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
        flow = reservoirs_updated(forcing(0.6 * RAIN), vectors, true, np.array([origin]), 3)[0, 0]
        errors.append(np.array([flow[2], free[origin + 3]]) - true[origin + 3])
    filtered, unfiltered = np.abs(errors).mean(0)
    assert filtered < 0.35 * unfiltered


def test_updated_stores_give_the_measured_flow_and_a_true_model_is_left_alone():
    vectors, starts = (
        vector_of(PdmParameters(delay_h=2.5, k2=40, quickening=0.1))[None],
        np.arange(100, 280, 7),
    )
    true = pdm_flow(forcing(RAIN), vectors)[0]
    later = true[starts[:, None] + np.arange(1, 13)]
    np.testing.assert_allclose(pdm_updated(forcing(RAIN), vectors, true, starts, 12)[0], later, rtol=1e-4)
    low = forcing(0.6 * RAIN)
    updated = np.abs(pdm_updated(low, vectors, true, starts, 12)[0] - later).mean(0)
    free = np.abs(pdm_flow(low, vectors)[0] - true)[starts].mean()
    assert updated[0] < 0.25 * free and updated[-1] < free


def test_running_the_distant_past_in_hours_changes_little():
    rain = np.repeat(np.random.default_rng(0).gamma(0.05, 3, (1, 2000)), 12, axis=1) / 12
    fine = Forcing(rain, np.full(rain.shape[1], 0.005), 1 / 12, 50.0)
    vectors = vector_of(PdmParameters())[None] * [[1], [1.1]]
    whole, quick = (pdm_flow(replace(fine, shared_steps=steps), vectors) for steps in (0, 23_000))
    np.testing.assert_allclose(quick[:, 23_000:], whole[:, 23_000:], rtol=0.01)


def test_a_slower_gauge_takes_the_models_shape_within_each_reading():
    ends = pd.date_range("2024-06-01 00:05", periods=12, freq="5min", name="time")
    gauge = Catchment("A", 1, series={"flow_m3s": pd.Series([3.0, 6, 9, 12], ends[2::3])})
    np.testing.assert_allclose(
        in_steps(gauge, ends, ends[1] - ends[0], np.arange(12.0)), 2 + np.arange(12), rtol=1e-6
    )
