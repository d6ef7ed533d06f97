"""Levels in metres, return periods, and the scores of replayed forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import genextreme

from rainspread import InputError, open_study
from rainspread.model.catchments import Catchment, WarningLevel
from rainspread.verify.river_skill import RiverSkill
from rainspread.water.rivers.frequency import FloodFrequency
from rainspread.water.rivers.reforecast import as_dataset
from support.made import edit
from support.river_records import HOUR, write_study

LEVELS = np.array([0.2, 0.5, 1.0, 2.0])
RATINGS = {
    "plain": "level_m,flow_m3s\n" + "".join(f"{h},{5 * (h - 0.2) ** 2:.4f}\n" for h in LEVELS),
    "german": "Q [l/s];W [cm]\n"
    + "".join(f"{5000 * (h - 0.2) ** 2:.1f};{100 * h:.0f}\n".replace(".", ",") for h in LEVELS[::-1]),
}


@pytest.mark.parametrize("kind", RATINGS)
def test_levels_are_read_forecast_and_warned_on(study_file, kind):
    (study_file.parent / "rating.csv").write_text(RATINGS[kind])
    table = pd.read_csv(series := study_file.parent / "series.csv")
    flow = table.pop("flow_m3s")
    table.assign(level_m=0.2 + np.sqrt(flow / 5)).to_csv(series, index=False)
    edit(
        study_file,
        'series = "series.csv"',
        'series = "series.csv"\nrating = "rating.csv"\nwarnings_m = { Quay = 0.8 }',
    )
    study, settings = open_study(study_file), {"members": 8, "origin": "2024-06-01T13:00", "flow_lead": "1h"}
    result, (_, quay) = study.flow(**settings), next(study.warnings(**settings).iterrows())
    np.testing.assert_allclose(result["level"], 0.2 + np.sqrt(result["flow"] / 5), rtol=1e-4)
    assert result["measured_flow"].max() == pytest.approx(flow.max(), rel=1e-3)
    assert (quay["flow_m3s"], quay["level_m"]) == pytest.approx((1.8, 0.8))
    assert quay["chance"] == (result["level"].max("time") >= 0.8).mean()


@pytest.mark.parametrize(
    ("text", "words"),
    [("h,q\n1,1\n2,3\n", "no column has a unit"), ("h_m,q_m3s\n1,4\n2,3\n", "does not rise")],
)
def test_a_faulty_rating_is_named(study_file, text, words):
    (study_file.parent / "rating.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        open_study(
            edit(study_file, 'series = "series.csv"', 'series = "series.csv"\nrating = "rating.csv"')
        ).flow()


def test_return_periods_and_their_intervals_match_a_planted_distribution():
    truth = genextreme(-0.1, 100, 30)
    tables = [
        FloodFrequency(pd.Series(truth.rvs(40, random_state=seed))).table([20]).iloc[0] for seed in range(100)
    ]
    flow, low, high = np.array(tables).T[:3]
    assert np.median(flow) == pytest.approx(truth.ppf(0.95), rel=0.04)
    assert 0.8 <= np.mean((low <= truth.ppf(0.95)) & (truth.ppf(0.95) <= high)) <= 0.97


@pytest.mark.parametrize("years", [9, 12])
def test_ten_years_give_return_periods_that_can_be_warning_levels(tmp_path, command, years):
    days = pd.date_range("2000-01-02", periods=365 * years, name="time")
    rain = np.random.default_rng(0).gamma(0.3, 8, len(days))
    file = write_study(pd.DataFrame({"rain_mm": rain, "flow_m3s": 0.1 + rain / 2}, days), tmp_path, "A", 80)
    code, said, error = command("frequency", file)
    assert (code, "10-year flood" in said, "10 whole years" in error) == (
        (0, True, False) if years > 9 else (2, False, True)
    )
    table = open_study(file).warnings(return_levels=[2], members=4)
    assert list(table.index) == [("A", "2-year flood")] * (years > 9)
    assert "return_levels" in table.attrs["settings"]
    assert years < 10 or "uncalibrated" in table.attrs["notes"]


def test_a_perfect_forecast_that_runs_high_is_scored_as_such():
    ends = pd.date_range("2024-01-01", periods=400, freq="h", name="time")
    flow = pd.Series(1 + 99 * np.exp(-(((np.arange(400) - 200) / 10) ** 2)), ends)
    catchment = Catchment("A", 10, series={"flow_m3s": flow}, warnings=(WarningLevel("Alert", 50),))
    origins, leads = ends[100:300], pd.timedelta_range(HOUR, periods=12, freq="h")
    later = flow.to_numpy()[np.arange(100, 300)[:, None] + np.arange(1, 13)]
    members = (np.array([0.99, 1.02, 1.03])[:, None, None] * later)[..., None].astype(np.float32)
    found = RiverSkill.of(as_dataset(members, origins, leads, [catchment], np.zeros(200, bool)), catchment)
    assert (found.by_lead[["band_gof", "roc_area: Alert"]] == 1).all(axis=None)
    assert found.floods.iloc[0][["peak_m3s", "peak_error", "warning_h"]].tolist() == pytest.approx(
        [100, 0.02, 12], rel=1e-4
    )
    assert "given the rain that fell" in found.grounds
