import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging

from rainspread.numerics.kriging import Kriging
from rainspread.numerics.variogram import Variogram
from support.made import showers, square_grid

GRID = square_grid(20, 26)
RANDOM = np.random.default_rng(1)
POINTS = RANDOM.uniform(GRID.bounds[:2], GRID.bounds[2:], (25, 2))
DRIFT = RANDOM.gamma(2, 1, (3, 25))
VALUES = 1.3 * DRIFT + RANDOM.normal(0, 0.4, DRIFT.shape)
VALUES[1, [2, 9]] = np.nan
DRIFT_FIELD = showers(3, 26)[:, :20]


@pytest.mark.parametrize("with_drift", [False, True])
@pytest.mark.parametrize(("shape", "nugget"), [("exponential", 0.1), ("spherical", 0.0), ("spherical", 0.3)])
def test_estimate_and_variance_agree_with_pykrige(shape, nugget, with_drift):
    kriging = Kriging(POINTS, VALUES, Variogram(12_000, nugget, shape), drift=DRIFT if with_drift else None)
    mean, variance = kriging.onto(GRID, drift=DRIFT_FIELD if with_drift else None)
    model = {"variogram_model": shape, "variogram_parameters": {"sill": 1, "range": 12_000, "nugget": nugget}}
    for step, values in enumerate(VALUES):
        known = np.isfinite(values)
        if with_drift:
            peer = UniversalKriging(
                *POINTS[known].T,
                values[known],
                drift_terms=["specified"],
                specified_drift=[DRIFT[step, known]],
                **model,
            )
            expected = peer.execute("grid", GRID.x, GRID.y, specified_drift_arrays=[DRIFT_FIELD[step]])
        else:
            expected = OrdinaryKriging(*POINTS[known].T, values[known], **model).execute(
                "grid", GRID.x, GRID.y
            )
        np.testing.assert_allclose(mean[step], expected[0], atol=2e-4)
        np.testing.assert_allclose(variance[step], expected[1], atol=2e-4)


@pytest.mark.parametrize("drift", [None, DRIFT])
def test_left_out_values_are_those_of_solving_without_the_gauge(drift):
    variogram = Variogram(12_000)
    left_out = Kriging(POINTS, VALUES, variogram, drift=drift).left_out
    for gauge in (0, 7, 24):
        others = np.arange(25) != gauge
        kriging = Kriging(
            POINTS[others], VALUES[:, others], variogram, drift=None if drift is None else drift[:, others]
        )
        there = type(GRID).from_axes(POINTS[gauge, :1], POINTS[gauge, 1:], GRID.wkt)
        mean, _ = kriging.onto(there, drift=None if drift is None else drift[:, gauge, None, None])
        np.testing.assert_allclose(left_out[:, gauge], mean.ravel(), atol=1e-4)


def test_a_large_network_is_kriged_in_tiles_to_the_same_result():
    grid = square_grid(130, 150, cell=2000.0)
    points = RANDOM.uniform(grid.bounds[:2], grid.bounds[2:], (340, 2))
    values = RANDOM.gamma(2, 1, 340)
    mean, variance = Kriging(points, values[None], Variogram(60_000)).onto(grid)
    model = {"sill": 1, "range": 60_000, "nugget": 0.1}
    peer = OrdinaryKriging(*points.T, values, variogram_model="exponential", variogram_parameters=model)
    expected = peer.execute("grid", grid.x[::3], grid.y[::3])
    np.testing.assert_allclose(mean[0, ::3, ::3], expected[0], atol=2e-3)
    np.testing.assert_allclose(variance[0, ::3, ::3], expected[1], atol=5e-3)
