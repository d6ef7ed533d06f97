"""Every method, on the inputs that break tools of this kind."""

import pickle

import numpy as np
import pytest

from rainspread.ensemble import ERROR_MODELS, draw_left_out
from rainspread.estimate import ESTIMATORS
from support.made import field, gauges_in, scattered, showers

RAIN = showers(5, 16)
CELLS = scattered(8, 16)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def changed(values, where, value):
    values = values.copy()
    values[where] = value
    return values


READ = RAIN[:, *CELLS]
CASES = {
    "no gauge": (RAIN, ([], []), np.empty((5, 0))),
    "one gauge": (RAIN, ([4], [4]), np.full((5, 1), 3)),
    "two gauges": (RAIN, ([4, 9], [4, 9]), 2 * RAIN[:, [4, 9], [4, 9]]),
    "two in one place": (RAIN, ([4, 4, 9], [4, 4, 12]), np.tile([1, 5, 2], (5, 1))),
    "all zero": (RAIN, CELLS, 0 * READ),
    "all equal": (RAIN, CELLS, 0 * READ + 2),
    "all dry": (0 * RAIN, CELLS, 0 * READ),
    "a dry radar": (0 * RAIN, CELLS, READ),
    "one dry frame": (changed(RAIN, 2, 0), CELLS, changed(READ, 2, 0)),
    "rain in a corner": (changed(0 * RAIN, np.s_[:, 0, 0], 9), CELLS, 0 * READ),
    "a missing frame": (changed(RAIN, 2, np.nan), CELLS, READ),
    "no frame": (np.nan * RAIN, CELLS, READ),
    "half covered": (changed(RAIN, np.s_[:, :8], np.nan), CELLS, READ),
    "a step without gauges": (RAIN, CELLS, changed(READ, 2, np.nan)),
    "silent gauges": (RAIN, CELLS, np.nan * READ),
    "one step": (RAIN[:1], CELLS, READ[:1]),
    "one row": (RAIN[:, :1], ([0, 0, 0], [2, 7, 12]), READ[:, :3]),
}


def inputs(case):
    rain, cells, depth = CASES[case]
    radar = field(rain)
    return radar, gauges_in(radar, *(np.array(axis, int) for axis in cells), depth)


def assert_sound(rain, radar, unknown=None):
    known = np.isfinite(radar.values) & (True if unknown is None else ~unknown)
    assert ((rain[known] >= 0) & (rain[known] < 150)).all()


@pytest.mark.parametrize("case", CASES)
def test_every_estimate_is_finite_and_never_negative_and_keeps_gaps(case):
    radar, gauges = inputs(case)
    for method in ESTIMATORS:
        estimate = pickle.loads(pickle.dumps(ESTIMATORS.choose(method.name)(radar, gauges)))
        rain = estimate.rain.values
        if method.name == "ok" and len(gauges):
            assert_sound(rain, radar, np.isnan(gauges.depth.values).all(1)[:, None, None])
        else:
            assert_sound(rain, radar)
            assert np.isnan(rain[np.isnan(radar.values)]).all()
        assert not (estimate.left_out < 0).any()


@pytest.mark.parametrize("case", CASES)
def test_every_ensemble_is_finite_and_never_negative(case):
    radar, gauges = inputs(case)
    estimate = ESTIMATORS.choose()(radar, gauges)
    for method in ERROR_MODELS:
        model = pickle.loads(pickle.dumps(ERROR_MODELS.choose(method.name)(radar, gauges, estimate)))
        assert_sound(model.member(0, 0), radar)
        assert_sound(model.spread(), radar)
        assert not (draw_left_out(model, members=2) < 0).any()
        if case == "all dry":
            assert not model.member(0, 1).any()


@pytest.mark.parametrize(
    ("case", "method", "words"),
    [
        ("no gauge", "ked", "no gauges"),
        ("two gauges", "auto", "only 2 gauges"),
        ("all dry", "auto", "no pattern"),
        ("all zero", "uniform", "No pair"),
        ("one gauge", "curve", "only 5 wet pairs"),
        ("a step without gauges", "conditional", "in 1 step"),
        ("a step without gauges", "bayesian", "in 1 step"),
    ],
)
def test_each_fallback_is_counted_in_a_note(case, method, words):
    assert words in str(ESTIMATORS.choose(method)(*inputs(case)).notes)
