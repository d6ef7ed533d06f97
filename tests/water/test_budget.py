import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainspread import open_study
from rainspread.water import shapley_shares
from rainspread_dashboard.plots.budget import VarianceShares, budget_sentence
from support import water_cases as cases
from support.made import edit


def test_a_toy_models_known_shares_come_back():
    assert cases.toy_budget_error() < 0.01


def test_a_small_source_keeps_its_share_beside_a_large_one_in_few_members():
    large, small = np.random.default_rng(3).standard_normal((2, 20))
    shares = shapley_shares(lambda on: large * ("a" in on) + 0.1 * small * ("b" in on), ["a", "b"]).shares
    assert shares[1] / shares[0] == pytest.approx(0.01 * small.var() / large.var())


def test_shares_are_undefined_where_nothing_varies():
    draws = np.random.default_rng(0).standard_normal((9, 1))
    shares = shapley_shares(lambda on: draws * ("a" in on) * [0, 1], ["a", "b"]).shares
    np.testing.assert_array_equal(shares, [[np.nan, 1], [np.nan, 0]])


def test_the_sentence_names_each_leader_and_ignores_a_flicker():
    first = np.array([0.9, 0.8, 0.4, 0.8, 0.7, 0.7, 0.6, 0.6, 0.3, 0.2, 0.1, 0.1])
    leads = pd.timedelta_range("5min", periods=12, freq="5min")
    budget = VarianceShares(
        "<A>", leads, ("Rain measurement", "Storm motion"), np.array([first, 1 - first]), first
    )
    assert budget_sentence(budget).striptags() == (
        "For the next 40 minutes, most of the uncertainty is in the rain measurement; "
        "after that, most is in the storm motion."
    )


def test_a_studys_budget_adds_up_to_its_forecasts_own_spread(town_file, command, tmp_path):
    settings = {"origin": "2024-06-01T12:45", "members": 8}
    edit(town_file, 'crs = "EPSG:3006"', "")
    words = [word for name, value in settings.items() for word in (f"--{name}", value)]
    code, said, _ = command("budget", town_file, *words, "--survival", "--out", tmp_path / "b.nc")
    budget, study = xr.load_dataset(tmp_path / "b.nc"), open_study(town_file)
    assert (code, "Aquifer: recharge" in said, "Sewer:" in said) == (0, True, False)
    np.testing.assert_allclose(budget["share"].sum("source"), 1, rtol=1e-6)
    np.testing.assert_allclose(budget["spread"], study.flow(**settings)["flow"].std("member"), rtol=1e-3)
    # The river's delay is half an hour, so at first no forecast rain has reached it.
    assert budget["share"].sel(source=["motion", "growth"])[:, 0].sum() < 0.05
    assert budget["share"].sel(source="radar_error")[-1] > 0.2

    flows = study.flow(members=8, model_error=False).squeeze("site")
    rain, peak = flows["rain"].sum("time"), flows["peak_flow"].max("time")
    ratio = study.survival(members=8).loc[("Upper river", "River: peak flow"), "ratio"]
    assert ratio == pytest.approx(float(peak.std() / peak.mean() / (rain.std() / rain.mean())), rel=1e-3)
