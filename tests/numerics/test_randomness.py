import numpy as np
import pytest

from rainspread.numerics.autoregression import AR2
from rainspread.numerics.random_fields import GaussianFields, covariance_root
from rainspread.numerics.streams import stream
from rainspread.numerics.variogram import Variogram, field_correlation, fit_variogram
from support.made import square_grid


def test_a_stream_depends_on_its_whole_address_and_nothing_else():
    addresses = [(1, "rain", 3), (1, "rain", 3), (2, "rain", 3), (1, "motion", 3), (1, "rain", 4)]
    first, *others = (stream(*address).random() for address in addresses)
    assert [other == first for other in others] == [True, False, False, False]


def test_fields_have_the_planted_correlation_and_do_not_wrap():
    fields = GaussianFields.on(square_grid(24, 40), Variogram(15_000, 0.2)).draw(stream(0, "test"), 3000)
    assert fields.var() == pytest.approx(1, abs=0.03)
    assert (fields[:, :, 5:] * fields[:, :, :-5]).mean() == pytest.approx(0.8 * np.exp(-1), abs=0.02)
    assert (fields[:, :, 0] * fields[:, :, -1]).mean() == pytest.approx(0, abs=0.05)


def test_a_planted_range_is_found_again():
    grid = square_grid(150)
    distance, correlation = field_correlation(
        GaussianFields.on(grid, Variogram(12_000, 0)).draw(stream(0, "test"), 20), grid
    )
    assert fit_variogram(distance, correlation, np.ones(distance.size)).range_m == pytest.approx(
        12_000, rel=0.15
    )


def test_an_autoregression_is_stationary_from_its_first_step():
    series = AR2.from_lags(0.7, 0.35).colour(stream(0, "test").standard_normal((6, 100_000)))
    np.testing.assert_allclose(series.var(1), 1, atol=0.02)
    np.testing.assert_allclose(
        [(series[lag:] * series[:-lag]).mean() for lag in (1, 2)], [0.7, 0.35], atol=0.01
    )


def test_a_covariance_that_is_not_positive_definite_keeps_its_variances():
    root = covariance_root(np.array([[4, 1.9, -1.9], [1.9, 1, 0.9], [-1.9, 0.9, 1]]))
    np.testing.assert_allclose(np.diag(root @ root.T), [4, 1, 1])
