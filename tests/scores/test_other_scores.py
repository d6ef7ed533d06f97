import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rainspread import scores
from rainspread.scores import ScoreSheet
from scores import categorical, continuous, probability


def grids(members, observed):
    return xr.DataArray(members, dims=("member", "y", "x")), xr.DataArray(observed, dims=("y", "x"))


@pytest.fixture(scope="module")
def rain():
    """Nine members and an observation from one distribution, with many ties at zero."""
    random = np.random.default_rng(0)
    draws = np.maximum(random.normal(0, 2, (120, 130)) + random.normal(0, 1.5, (10, 120, 130)), 0)
    draws = np.where(draws < 0.1, 0, draws).astype(np.float32)
    return grids(draws[1:], draws[0])


@given(
    arrays(
        np.float32,
        st.tuples(st.integers(2, 35), st.just(1), st.just(3)),
        elements=st.sampled_from([0, 0.5, 3, 40]),
    )
)
def test_crps_is_its_definition_for_any_size(values):
    members, observed = values[1:], values[0]
    expected = np.abs(members - observed).mean(0) - np.abs(members - members[:, None]).mean((0, 1)) / 2
    np.testing.assert_allclose(scores.crps(*grids(members, observed)), expected, atol=1e-4)


def test_contingency_scores_agree_with_scores(rain):
    forecast, observed = rain[0][0], rain[1]
    own = scores.contingency(forecast, observed, threshold=1)
    peer = categorical.BinaryContingencyManager((forecast >= 1) * 1.0, (observed >= 1) * 1.0)
    pairs = {
        "hit_rate": peer.hit_rate,
        "false_alarm_ratio": peer.false_alarm_ratio,
        "false_alarm_rate": peer.false_alarm_rate,
        "csi": peer.critical_success_index,
        "bias": peer.frequency_bias,
        "ets": peer.equitable_threat_score,
    }
    assert {name: getattr(own, name) for name in pairs} == pytest.approx(
        {n: float(f()) for n, f in pairs.items()}
    )


def test_series_scores_agree_with_scores(rain):
    forecast, observed = rain[0][0].astype(float) * 1.2, rain[1].astype(float)
    for name in ("rmse", "mae", "nse", "kge", "mean_error"):
        assert getattr(scores, name)(forecast, observed) == pytest.approx(
            float(getattr(continuous, name)(forecast, observed))
        )
    assert scores.correlation(forecast, observed) == pytest.approx(float(xr.corr(forecast, observed)))
    assert np.isnan(
        [scores.nse([1, 2], [3, 3]), scores.correlation([0.1] * 3, [1, 2, 3]), scores.rmse([np.nan], [1])]
    ).all()


def test_a_late_peak_is_measured():
    observed = np.exp(-(((np.arange(40) - 15) / 4) ** 2))
    late = np.roll(observed, 3)
    assert vars(scores.peak_error(1.2 * late, observed, window=5)) == pytest.approx(
        {"size": 0.2, "share": 0.2, "steps_late": 3}
    )
    assert vars(scores.lag_corrected_rmse(late, observed, most_steps=6)) == pytest.approx(
        {"rmse": 0, "steps_late": 3}, abs=1e-6
    )


def test_brier_agrees_with_scores_and_a_chance_of_one_is_counted(rain):
    members, observed = rain
    peer = probability.brier_score((members >= 1).mean("member"), (observed >= 1) * 1.0)
    assert scores.brier(*rain, threshold=1) == pytest.approx(float(peer))
    found = scores.reliability(*rain, threshold=1)
    assert found.cases.sum() == observed.size and found.forecast[-1] == 1
    np.testing.assert_allclose(found.observed, found.forecast, atol=0.1)


def test_a_sound_ensemble_has_flat_ranks_despite_ties(rain):
    ranks = scores.rank_histogram(*rain)
    np.testing.assert_allclose(ranks.shares, 0.1, atol=0.008)
    assert (ranks.inside(), ranks.inside(0.5)) == pytest.approx((0.8, 0.4), abs=0.01)
    assert scores.goodness_of_fit(*rain).share > 0.85
    assert scores.spread_error(*rain).ratio == pytest.approx(1, abs=0.03)
    assert scores.spread_error(rain[0][:1], rain[1]).undefined == "one member has no spread"


@pytest.mark.parametrize(("window", "expected"), [(1, 0), (3, 1 / 3), (5, 3 / 5), (11, 9 / 11)])
def test_fss_of_a_shifted_cell_is_the_overlap_of_its_windows(window, expected):
    forecast, observed = np.zeros((2, 40, 40))
    forecast[20, 18] = observed[20, 20] = 5
    assert scores.fss(*grids(forecast[None], observed), threshold=1, window=window).score == pytest.approx(
        expected, abs=1e-9
    )


def test_fss_does_not_take_missing_for_dry():
    observed = np.full((20, 20), 5.0)
    observed[:, :8] = np.nan
    assert scores.fss(
        *grids(np.full((1, 20, 20), 5.0), observed), threshold=1, window=5
    ).score == pytest.approx(1)
    dry = scores.fss(*grids(np.zeros((1, 4, 4)), np.zeros((4, 4))), threshold=1, window=3)
    assert np.isnan(dry.score) and dry.undefined


def test_a_sheet_pooled_over_parts_has_the_scores_of_the_whole(rain):
    members, observed = rain
    halves = [
        ScoreSheet.of(members.values[:, rows], observed.values[rows], thresholds=(1.0,), band=0.5, window=1)
        for rows in (slice(50), slice(50, None))
    ]
    sheet, wet = (
        ScoreSheet.stacked(halves).pooled(),
        observed.where(np.maximum(members.max("member"), observed) > 0),
    )
    assert sheet.crps == pytest.approx(float(scores.crps(*rain).mean()))
    assert sheet.fair_crps == pytest.approx(float(scores.crps(*rain, fair=True).mean()))
    assert sheet.roc(1.0).area == pytest.approx(scores.roc(*rain, threshold=1).area)
    assert sheet.fss(1.0).score == pytest.approx(scores.fss(*rain, threshold=1, window=1).score)
    assert sheet.spread_error.ratio == pytest.approx(scores.spread_error(*rain).ratio)
    assert sheet.gof.share == pytest.approx(scores.goodness_of_fit(members, wet, band=0.5).share)
    np.testing.assert_allclose(sheet.ranks.counts, scores.rank_histogram(members, wet).counts)


def test_blocks_keep_the_interval_as_wide_as_the_closed_form():
    means = np.random.default_rng(1).normal(size=3000)
    blocks, singly = (
        scores.block_bootstrap(means.repeat(5), np.mean, block=block, draws=400) for block in (25, 1)
    )
    assert blocks.high - blocks.low == pytest.approx(2 * 1.645 * means.std() / 3000**0.5, rel=0.15)
    assert singly.high - singly.low < 0.6 * (blocks.high - blocks.low)
    assert np.isnan(scores.block_bootstrap(means[:2], np.mean).low)
