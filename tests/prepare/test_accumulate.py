import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainspread.prepare import accumulate
from support.made import field


@given(
    st.lists(st.floats(0, 50, width=32), min_size=36, max_size=36),
    st.sampled_from(["5min", "12min", "1h", "90min"]),
)
def test_depth_is_kept_at_any_step(depths, step):
    total = float(accumulate(field(np.reshape(depths, (-1, 1, 1)), "5min"), step).sum())
    assert total == pytest.approx(sum(depths), rel=1e-4, abs=1e-4)


def test_instant_rates_follow_the_trapezoid_rule():
    rates = field(np.arange(1.0, 25)[:, None, None], "5min", units="mm/h", instant=True)
    assert float(accumulate(rates, "1h")[1, 0, 0]) == pytest.approx(18)


def test_a_small_gap_is_bridged_and_a_large_one_stays():
    depths = np.ones((24, 1, 1))
    depths[3] = depths[13:20] = np.nan
    hourly = accumulate(field(depths, "5min"), "1h")
    np.testing.assert_allclose(hourly.values.ravel(), [12, np.nan], rtol=1e-5)
    np.testing.assert_allclose(hourly["observed"], [11 / 12, 5 / 12], atol=1e-3)


def cell_at(columns):
    y, x = np.mgrid[:64, :96]
    return np.array([20 * np.exp(-((y - 32) ** 2 + (x - column) ** 2) / 18) for column in columns])


def test_following_the_motion_joins_up_a_fast_storms_blobs():
    scans = field(cell_at(np.linspace(20, 68, 7)), "10min", units="mm/h", instant=True)
    hour = {"ends": scans.indexes["time"][-1:]}
    truth = cell_at(np.linspace(20, 68, 1201)).mean(0)
    plain, followed = (
        accumulate(scans, "1h", along_motion=along, **hour)[0].values for along in (False, True)
    )
    assert np.abs(followed - truth).max() < np.abs(plain - truth).max() / 3
    assert followed.sum() == pytest.approx(truth.sum(), rel=0.01)


@pytest.mark.parametrize("scale", [0, 1])
def test_with_no_motion_it_is_the_plain_mean_and_gaps_stay(scale):
    rates = scale * cell_at([40] * 25)
    rates[15:21] = np.nan
    scans = field(rates, "5min", units="mm/h", instant=True)
    np.testing.assert_allclose(accumulate(scans, "1h", along_motion=True), accumulate(scans, "1h"), atol=1e-3)
