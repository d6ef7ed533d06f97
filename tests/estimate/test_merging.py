import numpy as np
import pytest

from rainspread.estimate import ESTIMATORS
from support.made import field, gauges_in, scattered, showers

TRUTH = showers(6)
ROWS, COLUMNS = scattered(25)


def merged(method, radar, depth=None, cells=(ROWS, COLUMNS), **options):
    radar = field(radar)
    gauges = gauges_in(radar, *cells, TRUTH[:, *cells] if depth is None else depth)
    return ESTIMATORS.choose(method, **options)(radar, gauges)


@pytest.mark.parametrize("method", ["ok", "ked", "conditional"])
def test_without_a_nugget_the_estimate_passes_through_the_gauges(method):
    estimate = merged(method, 0.6 * TRUTH, nugget=0)
    np.testing.assert_allclose(estimate.rain.values[:, ROWS, COLUMNS], TRUTH[:, ROWS, COLUMNS], atol=1e-3)
    assert estimate.variance.values[:, ROWS, COLUMNS].max() < 1e-3 * estimate.variance.max() + 1e-6


def test_conditional_merging_removes_an_offset_and_ked_a_factor():
    np.testing.assert_allclose(merged("conditional", TRUTH + 2).rain, TRUTH, atol=1e-3)
    np.testing.assert_allclose(merged("ked", TRUTH / 2, slope_freedom=1000).rain, TRUTH, atol=1e-2)


@pytest.mark.parametrize("method", ["ok", "ked", "conditional"])
@pytest.mark.parametrize(
    ("cells", "depth"),
    [
        (([4], [4]), [3]),
        (([4, 4, 9], [4, 4, 20]), [1, 5, 2]),
        (([2, 9, 20], [3, 9, 5]), [0, 0, 0]),
        (([2, 9, 20], [3, 9, 5]), [2, 2, 2]),
    ],
    ids=["one gauge", "two in one place", "all zero", "all equal"],
)
@pytest.mark.parametrize("radar", [TRUTH, 0 * TRUTH], ids=["wet", "dry"])
def test_awkward_gauges_give_finite_rain_that_is_never_negative(method, cells, depth, radar):
    rain = merged(method, radar, np.tile(depth, (6, 1)), cells).rain.values
    assert 0 <= rain.min() <= rain.max() < 50


def test_clipping_is_noted():
    assert "clipped" in [
        note.kind for note in merged("conditional", TRUTH, 0 * TRUTH[:, ROWS, COLUMNS]).notes
    ]
