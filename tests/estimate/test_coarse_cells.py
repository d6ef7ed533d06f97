"""Cells that are larger than the gaps between gauges."""

import numpy as np
import pytest

from rainspread import InputError
from rainspread.estimate import ESTIMATORS
from rainspread.model.gauges import Gauges, sample_at
from rainspread.model.grid import Grid, grid_of
from rainspread.model.rain import like, rain_field, step_of, times_of
from rainspread.prepare.refining import refined
from support.showers import storm, true_rain
from support.storms import study_of

FINE, GAUGES = storm(steps=64)
GRID = Grid.from_axes(*(FINE[axis].values.reshape(5, 8).mean(1) for axis in "xy"), grid_of(FINE).wkt)
RADAR = rain_field(
    FINE.values.reshape(-1, 5, 8, 5, 8).mean((2, 4)), times=times_of(FINE), grid=GRID, step=step_of(FINE)
)


@pytest.mark.parametrize(
    ("method", "options"),
    [(method.name, {}) for method in ESTIMATORS]
    + [("ok", {"block": True}), ("bayesian", {"update": "cells"})],
)
def test_a_gauge_left_out_is_scored_against_what_the_grid_would_hold_without_it(method, options):
    depth = GAUGES.depth.values[:, :10].copy()
    depth[::3, 2] = depth[1::4, 5] = np.nan
    gauges, choice = Gauges(like(GAUGES.depth[:, :10], depth)), ESTIMATORS.choose(method, **options)
    delivered = sample_at(choice(RADAR, gauges.where(np.arange(10) != 7)).rain, gauges)[:, 7]
    assert delivered.max() > 0.5
    np.testing.assert_allclose(choice(RADAR, gauges).left_out[:, 7], delivered, rtol=0.01, atol=0.005)


def test_finer_cells_keep_each_coarse_cells_mean_and_its_gaps():
    coarse = RADAR.values.copy()
    coarse[:, 1, 2] = np.nan
    np.testing.assert_allclose(
        refined(coarse, (3, 4)).reshape(-1, 5, 3, 5, 4).mean((2, 4)), coarse, rtol=1e-5
    )


def test_finer_cells_follow_a_slope():
    slope = np.arange(24, dtype=np.float32) + 1
    fine = refined(np.tile(slope.reshape(6, 4).mean(1), (1, 2, 1)), (1, 4))
    np.testing.assert_allclose(fine[0, 0, 4:-4], slope[4:-4], rtol=1e-5)


def test_cell_km_is_suggested_and_brings_the_estimate_nearer_the_truth():
    study = study_of(like(RADAR, 4 * RADAR.values, units="mm/h"), GAUGES, instant=False)
    coarse, fine = study.estimate(step="15min"), study.estimate(step="15min", cell_km=1)
    assert "cell_km=" in coarse.attrs["notes"]
    assert "cell_km=" not in fine.attrs["notes"]
    np.testing.assert_allclose(fine["x"], FINE["x"])
    rains = coarse["rain"].values.repeat(8, 1).repeat(8, 2), fine["rain"].values
    before, after = (np.mean((rain[-60:] - true_rain(0, 64)[-60:]) ** 2) for rain in rains)
    assert after < 0.8 * before
    assert study.ensemble(cell_km=2, members=2)["rain"].shape[2:] == (20, 20)
    with pytest.raises(InputError, match=r"0\.4 km or more"):
        study.estimate(cell_km=0.1)
