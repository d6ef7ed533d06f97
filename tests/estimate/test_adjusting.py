import numpy as np
import pytest

from rainspread.estimate import ESTIMATORS
from support.made import START, field, gauges_in, scattered

CELLS = scattered(20, 10)
RADAR = np.random.default_rng(0).uniform(0.3, 25, (40, 10, 10))
SEEN = RADAR[:, *CELLS]


def adjusted(method, gauge, radar=RADAR, cells=CELLS, **options):
    radar = field(radar, "1D")
    return ESTIMATORS.choose(method, **options)(radar, gauges_in(radar, *cells, gauge))


@pytest.mark.parametrize(
    ("formula", "factor"),
    [
        ("totals", 15 / 9),
        ("step_ratios", (5 / 3 + 10 / 6) / 2),
        ("pair_ratios", ((2 + 1.5) / 2 + (1 + 2) / 2) / 2),
    ],
)
def test_the_three_formulas_by_hand(formula, factor):
    radar = [[[1, 2, 0.1]], [[2, 4, 5]]]
    gauge = [[2, 3, 9], [2, 8, 0.1]]  # the last pairs are under the threshold
    estimate = adjusted("uniform", gauge, radar, ([0, 0, 0], [0, 1, 2]), formula=formula)
    np.testing.assert_allclose(estimate.rain, factor * np.array(radar), rtol=1e-6)


def test_a_factor_a_step_is_pulled_toward_one_when_pairs_are_few():
    factors = np.linspace(0.5, 3, 40)[:, None]
    free = adjusted("uniform", factors * SEEN, each_step=True, steadying_pairs=0, threshold_mm=0)
    np.testing.assert_allclose(free.rain, factors[..., None] * RADAR, rtol=1e-5)
    lone = adjusted(
        "uniform", 4 * SEEN[:, :1], cells=(CELLS[0][:1], CELLS[1][:1]), each_step=True, steadying_pairs=1
    )
    np.testing.assert_allclose(lone.rain, 2 * RADAR, rtol=1e-5)


def test_each_class_gets_its_planted_factor_and_a_reordering_is_noted():
    def planted(depth):
        return depth * np.array([3, 2, 1.2, 0.8])[np.digitize(depth, (5, 10, 20))]

    estimate = adjusted("piecewise", planted(SEEN), classes="C")
    np.testing.assert_allclose(estimate.rain, planted(RADAR), rtol=1e-5)
    assert "reorder" in str(estimate.notes)


@pytest.mark.parametrize(
    ("form", "basis", "planted"),
    [
        ("power", lambda depth, b: depth**b, (1.5, -0.6, 0.7)),
        ("exponential", lambda depth, b: np.exp(b * depth), (2, -0.3, 0.9)),
    ],
)
def test_a_curves_constants_are_recovered(form, basis, planted):
    a, b, c = planted
    noise = np.random.default_rng(1).gamma(2500, 1 / 2500, SEEN.shape)
    (curve,) = adjusted("curve", SEEN * (a * basis(SEEN, b) + c) * noise, form=form).adjustment.curves
    assert (curve.a, curve.b, curve.c) == pytest.approx(planted, abs=0.05)


@pytest.mark.parametrize(
    ("form", "basis"), [("power", np.power), ("exponential", lambda depth, b: np.exp(b * depth))]
)
def test_two_curves_meet_at_two_millimetres_a_day(form, basis):
    def planted(depth):
        return depth * np.where(depth < 2, 2 * basis(depth, -0.8) + 1.5, basis(depth, -0.3) + 0.6)

    depths = np.array([0.5, 1.5, 2.5, 20])
    rule = adjusted("curve", planted(SEEN), form=form, split=True).adjustment
    np.testing.assert_allclose(rule(depths), planted(depths), rtol=0.01)


def test_a_curve_is_bounded_and_keeps_dry_cells_dry():
    rule = adjusted("curve", SEEN * (9 / SEEN + 0.01), largest_factor=4).adjustment
    np.testing.assert_allclose(
        rule(np.array([0, 1e-3, 1, 500, np.nan])), [0, 4e-3, 4, 185, np.nan], rtol=0.03
    )


def test_a_factor_learns_nothing_from_the_steps_after_the_split():
    gauge = SEEN * np.where(np.arange(40) < 10, 2, 5)[:, None]
    estimate = adjusted("uniform", gauge, fit_until=START + np.timedelta64(10, "D"))
    np.testing.assert_allclose(estimate.left_out, 2 * SEEN, rtol=1e-5)
