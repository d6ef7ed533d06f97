import numpy as np
import pytest
import xarray as xr
from scores.probability import crps_for_ensemble, roc_curve_data

from rainspread.scores import crps, goodness_of_fit, roc


def cases(members, observed):
    return xr.DataArray(np.array(members, float), dims=("member", "case")), xr.DataArray(
        np.array(observed, float), dims="case"
    )


@pytest.fixture
def rain():
    """Nine members and an observation from one distribution, with many ties at zero."""
    random = np.random.default_rng(0)
    draws = np.maximum(random.normal(0, 2, 4000) + random.normal(0, 1.5, (10, 4000)), 0)
    return cases(draws[1:], draws[0])


@pytest.mark.parametrize(("fair", "method"), [(False, "ecdf"), (True, "fair")])
def test_crps_agrees_with_scores(rain, fair, method):
    expected = crps_for_ensemble(*rain, "member", method=method, preserve_dims="case")
    np.testing.assert_allclose(crps(*rain, fair=fair), expected, atol=1e-5)


def test_crps_with_a_tie_and_with_one_member():
    assert float(crps(*cases([[0], [0], [3]], [0]))[0]) == pytest.approx(1 / 3)
    assert float(crps(*cases([[5]], [2]))[0]) == 3
    assert np.isnan(crps(*cases([[5]], [2]), fair=True)[0])


def test_roc_agrees_with_scores_and_has_both_corners(rain):
    members, observed = rain
    thresholds = [0, *(np.arange(9) + 0.5) / 9]
    peer = roc_curve_data(
        (members >= 1).mean("member"), (observed >= 1).astype(float), thresholds, check_args=False
    )
    curve = roc(members, observed, threshold=1)
    np.testing.assert_allclose(curve.hit_rate, peer["POD"][::-1])
    np.testing.assert_allclose(curve.false_alarm_rate, peer["POFD"][::-1])
    assert curve.area == pytest.approx(float(peer["AUC"]))
    assert curve.hit_rate[[0, -1]].tolist() == curve.false_alarm_rate[[0, -1]].tolist() == [0, 1]


def test_roc_without_events_is_undefined_with_a_reason():
    curve = roc(*cases([[0, 2]], [0, 0]), threshold=1)
    assert np.isnan(curve.area)
    assert curve.undefined == "no observation reached the threshold"


@pytest.mark.parametrize("band", [0.5, 1.0])
def test_an_observation_like_one_more_member_meets_the_ideal_gof(band):
    draws = np.random.default_rng(0).normal(size=(10, 20_000))
    fit = goodness_of_fit(*cases(draws[1:], draws[0]), band=band)
    assert fit.ideal == pytest.approx(band * 0.8)
    assert fit.share == pytest.approx(fit.ideal, abs=0.01)


def test_missing_cases_are_left_out():
    fit = goodness_of_fit(*cases([[0, 0, np.nan], [2, 2, 2]], [1, np.nan, 1]))
    assert (fit.cases, fit.share, fit.width) == (1, 1, 2)
