from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import exp1

from rainspread import InputError, open_study
from rainspread.model.water_systems import AquiferLayer, Borehole, RainErrors
from rainspread.water.groundwater.aquifer import recharge_of, simulate_aquifer
from rainspread.water.groundwater.aquifer_flow import FlowModel
from rainspread.water.groundwater.daily_rain import rain_factors
from rainspread.water.groundwater.wells import fit_well
from support import water_cases as cases
from support.made import edit

SAND = AquiferLayer(10, 10, 1, 0.2)
LAYERS = [SAND, AquiferLayer(5, 0.01, 0.002, 1e-4), AquiferLayer(30, 40, 4, 1e-3)]


def test_a_strip_between_ditches_follows_the_closed_forms():
    assert max(cases.strip_errors()) < 0.01


def test_a_pumped_well_draws_down_as_theis_says():
    boreholes = (Borehole("Pump", 40, 40, 0, 500), Borehole("Watch", 40, 46))
    model = FlowModel.of(replace(cases.strip([SAND], cells=81, rows=81), boreholes=boreholes), step_days=0.1)
    heads = model.run(
        np.zeros(len(model.storage)), np.zeros((1, 400, 1)), np.zeros((81, 81), int), np.array([0])
    )
    theis = 500 / (4 * np.pi * 100) * exp1(120**2 * 0.2 / (4 * 100 * 40))
    assert -heads.at_boreholes[0, -1, 1] == pytest.approx(theis, rel=0.01)


def test_a_step_through_separate_planes_solves_the_coupled_layers():
    aquifer = replace(cases.strip(LAYERS, cells=9, rows=7), boreholes=(Borehole("Pump", 3, 4, 2, 80),))
    aquifer.active[:2, 3:6] = False
    model = FlowModel.of(aquifer)
    start = np.random.default_rng(0).random(len(model.storage))
    given = model.storage * start + model.sources + 400 * 0.005 * (np.arange(len(start)) < len(start) / 3)
    direct = spsolve(sparse.csc_array(model.conductance + sparse.diags_array(model.storage)), given)
    np.testing.assert_allclose(
        model.after(start, np.full((1, 1), 5.0), np.zeros((7, 9), int)), direct, atol=1e-9
    )


def test_water_leaks_through_clay_by_darcys_law():
    """With no fixed head, all the recharge goes down to the pumps, but for a little that the drains take."""
    pumps = tuple(Borehole(f"{row}{column}", row, column, 2, 0.4) for row in range(3) for column in range(3))
    flat = np.full((3, 3), np.nan)
    aquifer = replace(
        cases.strip(LAYERS, cells=3), fixed_head_m=flat, drain_level_m=np.ones((3, 3)), boreholes=pumps
    )
    top, _, bottom = FlowModel.of(aquifer).steady(1.0001).reshape(3, 9)[:, 0]
    assert (top, top - bottom) == pytest.approx((1, 0.001 * (5 / 1 + 5 / 0.002 + 15 / 4)), rel=1e-3)


def test_the_steady_state_with_drains_stays_as_it_is():
    drains = np.where(np.arange(21) == 10, np.full((3, 21), 0.02), np.nan)
    model = FlowModel.of(replace(cases.strip(LAYERS, cells=21), drain_level_m=drains))
    steady = model.steady(3)
    np.testing.assert_allclose(
        model.after(steady, np.full((30, 1), 3.0), np.zeros((3, 21), int)), steady, atol=1e-7
    )
    assert steady.max() < FlowModel.of(cases.strip(LAYERS, cells=21)).steady(3).max()


def test_the_root_zone_fills_first_and_the_rest_comes_late():
    rain = np.zeros((1, 400, 1))
    rain[0, 0] = 65
    recharge = recharge_of(rain, np.zeros(400), cases.strip([SAND]))[0, :, 0]
    assert recharge.sum() == pytest.approx(65 - 25, rel=1e-4)
    assert recharge[15] / recharge[0] == pytest.approx(np.exp(-1), rel=1e-4)


def test_a_slow_bias_keeps_a_years_spread_from_cancelling():
    quick, both = (rain_factors(RainErrors(1.5, bias), 365, members=200, seed=0).mean(1) for bias in (0, 0.3))
    assert both.mean() == pytest.approx(1, abs=0.015)
    assert (quick.std(), both.std()) == pytest.approx((0.019, 0.062), rel=0.2)
    np.testing.assert_array_equal(rain_factors(RainErrors(), 365, members=4, seed=0).mean(1), both[:4])


def test_the_radars_days_replace_the_series_and_gaps_are_told():
    days = pd.date_range("2024-01-01", periods=20, name="time", unit="ns")
    aquifer = replace(
        cases.strip([SAND], cells=8), series={"rain_mm": pd.Series([np.nan, *[2.0] * 19], days)}
    )
    seen = xr.DataArray(np.full((2, 1, 24), 30.0), {"time": days[-1:]}, ("member", "time", "site"))
    result = simulate_aquifer(aquifer, seen, members=2)
    np.testing.assert_allclose(result.data["rain"][:, [0, -1]], [[np.nan, 30]] * 2, rtol=1e-6)
    assert any("unknown on 1 day" in note.text for note in result.notes)


@pytest.mark.parametrize("origin", [[], ["--origin", "2024-06-01T13:00"]], ids=["past", "forecast"])
def test_the_command_writes_heads_and_their_map(town_file, command, tmp_path, origin):
    assert command("aquifer", town_file, "--members", 4, *origin, "--out", tmp_path / "a.nc")[0] == 0
    written = xr.load_dataset(tmp_path / "a.nc")
    assert written["head"].sizes["time"] >= 730 and written["head"].std("member").max() > 0.01
    assert (written["head_spread"].min(), written["head_mean"].min()) == (0, 40)  # at the lake


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("lon = 13.47, lat = 57.79", "lon = 57.79, lat = 13.47", "swapped"),
        ("cell_m = 500", "cell_m = 5", "limit"),
        ("layer = 2", "layer = 3", "layer from 1 to 2"),
        ('"lake.geojson"', '"../templates/outline.geojson"', "every cell has a fixed head"),
    ],
)
def test_an_aquifer_that_cannot_be_is_refused(town_file, old, new, words):
    with pytest.raises(InputError, match=words):
        open_study(edit(town_file, old, new)).aquifer(members=1)


def test_a_study_of_one_well_is_fitted_and_judged_on_later_readings(town_file, command, tmp_path):
    text = town_file.read_text()
    town_file.write_text(text[text.index("[[wells]]") : text.index("[settings]")])
    code, said, _ = command("well", town_file, "--members", 20, "--out", tmp_path / "w.nc")
    written = xr.load_dataset(tmp_path / "w.nc")
    assert (code, "NSE of the validation: 0.9" in said) == (0, True)
    assert written["head"].std("member").mean() > 0.01
    with pytest.raises(InputError, match="readings to fit on"):
        open_study(edit(town_file, "2023-09-01", "2022-07-01")).well()


def test_the_dutch_well_scores_as_with_pastas_used_directly(data):
    well, direct = cases.dutch_well(data)
    assert fit_well(well).validation.nse == pytest.approx(direct, abs=1e-6)


@pytest.mark.parametrize("recharge", ["linear", "nonlinear"])
def test_a_wells_member_with_more_rain_stands_higher(town_file, recharge):
    biased = edit(town_file, "fit_until", "daily_error_db = 0\nfit_until")
    heads = open_study(biased).well(members=12, recharge=recharge)["head"][:, 100:].mean("time")
    factors = rain_factors(RainErrors(0, 0.3), 731, members=12, seed=0).mean(1)
    assert np.corrcoef(heads, factors)[0, 1] > 0.9
