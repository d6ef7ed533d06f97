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


def test_merging_logarithms_removes_a_factor_without_negative_rain():
    np.testing.assert_allclose(
        merged("conditional", (TRUTH + 0.5) / 1.5 - 0.5 + 1e-9, log=True).rain, TRUTH, atol=0.02
    )


def test_a_block_is_the_mean_of_the_points_in_it_and_surer_than_they():
    radar, options = field(TRUTH), {"range_km": 12, "nugget": 0.05}
    gauges = gauges_in(radar, ROWS, COLUMNS, TRUTH[:, ROWS, COLUMNS])
    points = ESTIMATORS.choose("ok", **options)(radar, gauges)
    blocks = ESTIMATORS.choose("ok", block=True, **options)(radar[:, 2::5, 2::5], gauges)
    np.testing.assert_allclose(blocks.rain, points.rain.coarsen(y=5, x=5).mean(), atol=0.12)
    assert (blocks.variance.values < points.variance.coarsen(y=5, x=5).mean().values).all()


@pytest.mark.parametrize("source", ["radar", "each_step", "gauges"])
def test_a_planted_range_is_recovered(source):
    places = np.mgrid[:40, :40].reshape(2, -1).T
    root = np.linalg.cholesky(np.exp(-3 * np.hypot(*(places[:, None] - places).T) / 8))
    rain = 10 + (root @ np.random.default_rng(0).standard_normal((1600, 24))).T.reshape(-1, 40, 40)
    cells = scattered(120, 40)
    estimate = merged("ok", rain, rain[:, *cells], cells, variogram_from=source)
    assert estimate.variogram.range_m == pytest.approx(8000, rel=0.25)


def test_a_step_too_dry_for_a_variogram_keeps_the_last():
    radar = TRUTH * np.array([1, 0, 1, 0, 1, 1])[:, None, None]
    assert "too dry for a variogram in 2 steps" in str(merged("ked", radar, variogram_from="each_step").notes)


def test_clipping_is_noted():
    assert "clipped" in [
        note.kind for note in merged("conditional", TRUTH, 0 * TRUTH[:, ROWS, COLUMNS]).notes
    ]
