"""The checks of Jensen (2012), section 5.1, and those that a whole grid adds."""

import numpy as np
import pytest

from rainspread.ensemble import RealOptions, draw_ensemble, fit_real
from rainspread.model.gauges import positions
from rainspread.model.grid import grid_of
from rainspread.numerics.variogram import distances
from support.made import field, gauges_in, scattered, showers

CELLS = scattered(14, 24)
OPTIONS = RealOptions(around="radar")


def fitted(error_db, rain):
    radar = field(rain)
    return fit_real(radar, gauges_in(radar, *CELLS, rain[:, *CELLS] * 10 ** (error_db / 10)), options=OPTIONS)


@pytest.fixture(scope="module")
def planted():
    """Errors of 2 dB with a range of 18 km and lags of 0.6 and 0.36, made without the code under test."""
    rain = np.full((1500, 24, 24), 3.0)
    points = positions(gauges_in(field(rain), *CELLS, rain[:, *CELLS]).depth, grid_of(field(rain[:1])))
    covariance = 4 * np.exp(-3 * distances(points, points) / 18_000)
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(14), covariance, len(rain))
    for step in range(1, len(errors)):
        errors[step] = 0.6 * errors[step - 1] + 0.8 * errors[step]
    return fitted(errors, rain), covariance


def lags(errors):
    errors = errors - errors.mean(0)
    return [(errors[lag:] * errors[:-lag]).mean() / errors.var() for lag in (1, 2)]


def test_a_constant_error_gives_that_mean_and_no_variance():
    rain = showers(8, 24)
    members = draw_ensemble(fitted(1.5, rain), members=3).to_array()
    np.testing.assert_allclose(10 * np.log10(members / rain), 1.5, atol=1e-3)


def test_draws_at_the_gauges_give_back_the_covariance_and_the_lags(planted):
    model, covariance = planted
    errors = model.errors_at_gauges(0, 0, 20_000)
    np.testing.assert_allclose(np.cov(errors.T), covariance, atol=0.75)
    np.testing.assert_allclose(lags(errors), [0.6, 0.36], atol=0.04)


def test_draws_on_the_grid_give_back_the_covariance_and_the_lags(planted):
    model, covariance = planted
    errors = np.concatenate([10 * np.log10(model.member(0, number)[:, *CELLS] / 3) for number in range(4)])
    np.testing.assert_allclose(np.cov(errors.T), covariance, atol=0.6)
    np.testing.assert_allclose(lags(errors), [0.6, 0.36], atol=0.05)


def test_without_gauges_it_says_that_it_uses_defaults_and_keeps_the_total():
    radar = field(showers(10, 24))
    model = fit_real(radar, gauges_in(radar, [], [], np.empty((10, 0))))
    assert [note.kind for note in model.notes] == ["default"]
    assert float(draw_ensemble(model, members=600).to_array().mean() / radar.mean()) == pytest.approx(
        1, abs=0.03
    )


def test_a_member_is_the_same_in_any_size_of_ensemble():
    radar = field(showers(4, 24))
    model = fit_real(radar, gauges_in(radar, [], [], np.empty((4, 0))))
    small, large = (draw_ensemble(model, members=size, seed=5).to_array() for size in (4, 9))
    np.testing.assert_array_equal(small, large[:4])
    assert not np.array_equal(small[0], small[1])


def test_the_error_of_the_bias_does_not_cancel_over_a_long_period():
    radar = field(np.ones((400, 12, 12)))
    none = gauges_in(radar, [], [], np.empty((400, 0)))

    def error_of_total_db(**options):
        model = fit_real(radar, none, options=RealOptions(range_km=5, **options))
        return np.std([10 * np.log10(model.member(0, number).mean()) for number in range(80)])

    assert error_of_total_db(bias_doubt_db=0.7) == pytest.approx(0.7, rel=0.2)
    assert error_of_total_db(bias_doubt_db=0) < 0.1


def test_each_gauges_own_lasting_bias_is_measured():
    random = np.random.default_rng(0)
    own = random.standard_normal(14)
    model = fitted(own + random.normal(0, 2, (600, 14)), np.full((600, 24, 24), 3.0))
    assert model.persistence.lasting == pytest.approx(own.var() / (own.var() + 4), abs=0.04)
