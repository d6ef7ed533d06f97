import numpy as np
import pytest

from rainspread.ensemble import draw_ensemble, fit_random_error
from rainspread.ensemble.random_error import TwoPartLaw
from support.made import field, gauges_in, scattered, showers

CELLS = scattered(30, 20)


@pytest.mark.parametrize("planted", [(43, 1.8, 0.18, 0.37), (125, 1.3, 0.12, 0.40), (119, 1.45, 0.05, 0.36)])
def test_the_parameters_of_aghakouchaks_table_2_are_recovered(planted):
    a, b, first, second = planted
    random = np.random.default_rng(0)
    dbz = random.uniform(15, 45, 20_000)
    rate = (10 ** (dbz / 10) / a) ** (1 / b)
    gauge = rate * (1 + random.normal(0, first**0.5, rate.size)) + random.normal(0, second**0.5, rate.size)
    law = TwoPartLaw.fit(dbz, gauge)
    assert tuple(vars(law).values()) == pytest.approx(planted, rel=0.08)
    assert law.rate(dbz).sum() == pytest.approx(gauge.sum(), rel=0.0201)


@pytest.fixture(scope="module")
def fitted():
    """The product used Z = 200 R^1.6, and the rain obeyed Z = 100 R^1.4."""
    radar, random = field(showers(60, 20)), np.random.default_rng(0)
    rate = (2 * radar.values[:, *CELLS] ** 1.6) ** (1 / 1.4)
    depth = np.maximum(rate * random.normal(1, 0.25, rate.shape) + random.normal(0, 0.4, rate.shape), 0)
    return fit_random_error(radar, gauges_in(radar, *CELLS, depth)), depth


def test_reflectivity_is_recovered_from_rain_rates(fitted):
    assert (fitted[0].law.a, fitted[0].law.b) == pytest.approx((100, 1.4), rel=0.08)


def test_members_honour_the_gauges_and_spread_as_the_law_says_between_them(fitted):
    model, depth = fitted
    members = draw_ensemble(model, members=60).to_array().values
    np.testing.assert_allclose(members[:, :, *CELLS], np.broadcast_to(depth, (60, *depth.shape)), atol=1e-4)
    assert members.std(0, ddof=1).mean() == pytest.approx(model.spread().mean(), rel=0.04)
    assert members.std(0).mean() == pytest.approx(np.hypot(0.25 * model.centre.values, 0.4).mean(), rel=0.15)


def test_the_rain_that_clipping_adds_is_reported():
    radar = field(np.full((80, 20, 20), 0.3) * np.linspace(0.5, 2, 20))
    depth = radar.values[:, *CELLS] * np.random.default_rng(0).gamma(1, 1, (80, 30))
    model = fit_random_error(radar, gauges_in(radar, *CELLS, depth))
    added = float(draw_ensemble(model, members=40).to_array().mean()) / model.mean.mean() - 1
    (note,) = (note for note in model.notes if note.kind == "clipped")
    assert float(note.text.split("adds ")[1].split("%")[0]) == pytest.approx(100 * added, abs=1.5)
