import numpy as np
import pytest

from rainspread.ensemble import ERROR_MODELS, draw_left_out
from rainspread.estimate import ESTIMATORS, AutoOptions, auto_merge, blend_satellite
from rainspread.model.gauges import Gauges
from rainspread.model.grid import Grid, grid_of
from rainspread.model.rain import like, rain_field, step_of, times_of
from support.made import field, gauges_in, scattered
from support.showers import storm, true_rain

STEPS = 64
RADAR, GAUGES = storm(steps=STEPS)
TRUTH = true_rain(0, STEPS)


def rmse(rain):
    return float(np.sqrt(np.mean((rain.values - TRUTH)[:, 5:-5, 5:-5] ** 2)))


def test_it_is_nearer_the_truth_than_any_one_method():
    errors = {method.name: rmse(ESTIMATORS.choose(method.name)(RADAR, GAUGES).rain) for method in ESTIMATORS}
    assert min(errors, key=errors.get) == "auto"
    assert errors["auto"] < 0.6 * errors["radar"]


def test_it_undoes_a_planted_shift_and_says_so():
    estimate = auto_merge(like(RADAR, np.roll(RADAR.values, (4, -3), (1, 2))), GAUGES)
    assert "4 km north and 3 km west" in str(estimate.notes)
    assert rmse(estimate.rain) < 1.05 * rmse(auto_merge(RADAR, GAUGES).rain)


def test_it_turns_to_the_gauges_when_the_radar_is_of_another_storm():
    wrong = like(RADAR, true_rain(1, STEPS))
    assert rmse(auto_merge(wrong, GAUGES).rain) < 1.15 * rmse(ESTIMATORS.choose("ok")(wrong, GAUGES).rain)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_few_gauges_do_no_harm(count):
    assert rmse(auto_merge(RADAR, GAUGES.where(np.arange(count))).rain) < rmse(RADAR)


def with_another_reading(station):
    depth = GAUGES.depth.values.copy()
    depth[:, station] = 3 * depth[::-1, station] + 1
    return Gauges(like(GAUGES.depth, depth))


@pytest.mark.parametrize(
    ("method", "options"),
    [(method.name, {}) for method in ESTIMATORS]
    + [
        ("uniform", {"each_step": True}),
        ("ked", {"variogram_from": "gauges"}),
        ("conditional", {"log": True}),
    ],
)
def test_what_predicts_a_gauge_owes_nothing_to_its_readings(method, options):
    radar, choice = like(RADAR, np.roll(RADAR.values, 2, 1)), ESTIMATORS.choose(method, **options)
    honest, spoilt = (choice(radar, gauges).left_out[:, 7] for gauges in (GAUGES, with_another_reading(7)))
    np.testing.assert_allclose(honest, spoilt, atol=1e-4)


@pytest.mark.parametrize(
    ("spread", "method"),
    [(spread.name, "auto") for spread in ERROR_MODELS] + [("real", method.name) for method in ESTIMATORS][1:],
)
def test_nor_do_the_members_that_it_judges(spread, method):
    def members(gauges):
        model = ERROR_MODELS.choose(spread)(RADAR, gauges, ESTIMATORS.choose(method)(RADAR, gauges))
        return draw_left_out(model, members=3)[..., 7]

    honest = members(GAUGES)
    assert honest.std("member").max() > 0.1
    np.testing.assert_allclose(honest, members(with_another_reading(7)), atol=2e-3)


def test_dry_land_far_from_every_gauge_stays_dry():
    rain = np.zeros((4, 30, 90), np.float32)
    rain[:, :, :20] = TRUTH[TRUTH.sum((1, 2)).argsort()[-4:], :30, :20] + 1
    rows, columns = scattered(12, 20)
    gauges = gauges_in(field(rain), rows, columns, 2 * rain[:, rows, columns] + 1)
    merged = auto_merge(field(rain), gauges, options=AutoOptions(range_km=200)).rain.values
    assert merged[:, :, :20].min() > 0
    assert merged[:, :, 45:].max() == 0


def test_a_satellite_is_weighted_by_its_errors_and_fills_the_radars_gaps():
    random, grid = np.random.default_rng(0), grid_of(RADAR)
    truth = np.broadcast_to(random.uniform(5, 9, (STEPS, 1, 1)), RADAR.shape)
    coarse = Grid.from_axes(grid.x[::2] + 500, grid.y[::2] + 500, grid.wkt)
    seen = truth[:, ::2, ::2] + random.normal(0, 1, (STEPS, *coarse.shape))
    satellite = rain_field(seen, times=times_of(RADAR), grid=coarse, step=step_of(RADAR))
    radar = truth + random.normal(0, 0.5, truth.shape)
    radar[:, :2] = np.nan
    blend = blend_satellite(
        like(RADAR, radar), satellite, Gauges(like(GAUGES.depth, truth[:, 0, : len(GAUGES)]))
    )
    assert (blend.values - truth)[:, 2:].var() == pytest.approx(1 / (1 + 1 / 0.25), rel=0.03)
    np.testing.assert_allclose(blend[:, 0, ::2], seen[:, 0], rtol=1e-6)


def test_a_bias_that_grows_with_range_is_mended_even_in_a_step_without_gauges():
    radar, depth = like(RADAR, TRUTH / np.linspace(1, 3, 40)), GAUGES.depth.values.copy()
    wettest = int(TRUTH.sum((1, 2)).argmax())
    depth[wettest] = np.nan
    rain = auto_merge(radar, Gauges(like(GAUGES.depth, depth))).rain.values[wettest]
    for half in (np.s_[:, 4:20], np.s_[:, 20:36]):
        assert rain[half].sum() == pytest.approx(TRUTH[wettest][half].sum(), rel=0.15)
