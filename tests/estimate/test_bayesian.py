"""Todini's (2001) experiment, as Sinclair (2007) repeats it in section 3.4.2."""

import numpy as np
import pytest

from rainspread import InputError
from rainspread.estimate import BayesianOptions, bayesian_merge
from support.made import field, gauges_in

ROWS, COLUMNS = (axis.ravel() for axis in np.mgrid[1:7:2, 1:7:2])
MEAN = 1000
"""His fields have mean zero, and rain cannot be negative."""


def gaussian_fields(variance, range_m2, seed):
    places = 1000 * np.mgrid[:7, :7].reshape(2, -1).T
    covariance = variance * np.exp(-((places[:, None] - places) ** 2).sum(-1) / range_m2)
    return (
        np.random.default_rng(seed)
        .multivariate_normal(np.zeros(49), covariance, 1000, method="eigh")
        .reshape(-1, 7, 7)
    )


@pytest.fixture(scope="module")
def errors():
    truth = MEAN + gaussian_fields(10_000, 1e7, 0)
    radar = field(truth + 40 + gaussian_fields(3000, 1e6, 1))
    gauges = gauges_in(radar, ROWS, COLUMNS, truth[:, ROWS, COLUMNS])
    known = {
        "shape": "gaussian",
        "range_km": (3e7) ** 0.5 / 1000,
        "error_range_km": (3e6) ** 0.5 / 1000,
        "nugget": 0,
    }
    merged = {
        update: bayesian_merge(radar, gauges, options=BayesianOptions(update=update, bias="offset", **known))
        for update in ("full", "cells")
    }
    return {
        update: (estimate.rain.values - truth, estimate.variance.values)
        for update, estimate in merged.items()
    }


@pytest.mark.parametrize("update", ["full", "cells"])
def test_the_bias_goes_and_the_variance_falls(errors, update):
    error, stated = errors[update]
    assert np.abs(error.mean(0)).max() < 4
    assert error.var(0).max() < 0.5 * 3000
    assert error.var(0)[1:-1, 1:-1].max() < 0.1 * 3000
    assert stated.mean() == pytest.approx(error.var(), rel=0.35)


def test_the_full_update_beats_the_one_by_cell(errors):
    assert errors["full"][0].var() < errors["cells"][0].var()


def test_the_full_update_of_a_large_grid_is_refused():
    radar = field(np.ones((1, 60, 60)))
    with pytest.raises(InputError, match="cell by cell"):
        bayesian_merge(radar, gauges_in(radar, [1], [1], [[1]]), options=BayesianOptions(update="full"))
