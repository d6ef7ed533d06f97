"""check, compare and siting, on study files with planted faults."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainspread import open_study
from rainspread.ensemble import ERROR_MODELS
from rainspread.estimate import ESTIMATORS
from support.showers import write_study

pytestmark = pytest.mark.slow


@pytest.fixture
def faulty(tmp_path):
    return write_study(tmp_path, blocked="g3", late_minutes=60, shift=(3, -2))


def test_check_leaves_clean_data_alone(tmp_path, command):
    code, out, _ = command("check", write_study(tmp_path), "--json")
    found = json.loads(out)
    assert (code, found["clock_offset_minutes"], found["displacement_km"], found["flagged_gauges"]) == (
        0,
        0,
        0,
        [],
    )


def test_check_finds_an_offset_a_shift_and_a_blocked_gauge_together(faulty, command):
    found = json.loads(command("check", faulty, "--json")[1])
    assert (found["clock_offset_minutes"], found["flagged_gauges"]) == (60, ["g3"])
    assert (found["displacement_north_km"], found["displacement_east_km"]) == pytest.approx((3, -2), abs=0.3)
    text = command("check", faulty)[1]
    assert all(words in text for words in ("60 minutes too late", "3 km north and 2 km west", "g3 (blocked)"))


def test_an_offset_is_reported_but_applied_only_when_asked(faulty):
    study = open_study(faulty)
    assert "set clock_offset_minutes to 60" in study.estimate().attrs["notes"]
    assert study.check(clock_offset_minutes=60)["clock_offset_minutes"] == 0
    unasked, asked = (study.gauge_scores(clock_offset_minutes=m, members=2)["radar_rmse_mm"] for m in (0, 60))
    assert asked < 0.8 * unasked


def test_a_flagged_gauge_is_left_out_unless_it_is_overruled(tmp_path, command):
    study = open_study(path := write_study(tmp_path, blocked="g3"))
    checked, dropped, kept = (
        study.estimate(checks=checks) for checks in ({}, {"drop": ["g3"]}, {"keep": ["g3"]})
    )
    np.testing.assert_array_equal(checked["rain"], dropped["rain"])
    assert float(kept["rain"].sum()) < float(checked["rain"].sum())
    assert "for a blockage: g3" in checked.attrs["notes"]
    assert json.loads(command("check", path, "--json", "--set", "checks.keep=g3")[1])["flags"][0]["overruled"]
    code, _, error = command("check", path, "--set", "checks.drop=g33")
    assert (code, "no gauge 'g33'" in error) == (2, True)


def test_check_takes_the_gauges_step_when_they_report_daily(tmp_path):
    found = open_study(write_study(tmp_path, blocked="g3", gauge_step="1d")).check()
    assert (found["step"], found["gauges_used"], found["flagged_gauges"]) == ("1d", 24, ["g3"])


@pytest.mark.parametrize("split", [[], ["--split"]], ids=["whole", "split"])
@pytest.mark.parametrize("step", ["15min", "1d"])
def test_compare_ranks_every_method_at_any_step(tmp_path, command, step, split):
    code, out, _ = command("compare", write_study(tmp_path), "--step", step, "--json", *split)
    estimates, ensembles = (json.loads(out)[name] for name in ("estimates", "ensembles"))
    assert (code, bool(estimates["fitted_until"])) == (0, bool(split))
    assert set(estimates["methods"]) == {method.name for method in ESTIMATORS}
    assert set(ensembles["methods"]) == {method.name for method in ERROR_MODELS}
    share = estimates["methods"]["auto"]["share_of_radar"]
    assert share["low"] < share["value"] < share["high"] < 1


def test_compare_adds_a_row_for_changed_options(study_file, command):
    code, out, _ = command(
        "compare", study_file, "--set", "estimate.method=uniform", "--set", "estimate.each_step=true"
    )
    assert (code, "as set" in out) == (0, True)


def test_siting_lists_places_and_writes_their_map(study_file, command, tmp_path):
    code, out, _ = command("siting", study_file, "--gauges", 2, "--out", tmp_path / "gain.nc")
    first, second = (float(line.split(",")[2]) for line in out.splitlines()[1:])
    with xr.open_dataset(tmp_path / "gain.nc") as written:
        assert (code, first) == (0, pytest.approx(float(written["reduction"].max()), abs=1e-3))
    assert first < second < 1
    assert command("siting", study_file, "--catchment", "Nowhere")[0] == 2


def test_a_satellite_fills_a_missing_scan_unless_it_is_turned_off(tmp_path):
    study, gap = open_study(write_study(tmp_path, satellite=True, missing=slice(40, 44))), {"time": 10}
    assert study.estimate()["rain"][gap].notnull().all()
    assert study.estimate(satellite=False)["rain"][gap].isnull().all()
    assert study.estimate(method="radar")["rain"][gap].isnull().all()


def test_gothenburgs_known_displacement_and_dead_gauge_are_found(data):
    found = open_study("gothenburg").check()
    assert 4 <= found["displacement_north_km"] <= 6
    assert (found["clock_offset_minutes"], found["flagged_gauges"]) == (0, ["Drakeg"])
    assert pd.Timestamp(found["flags"][0]["periods"][0].split("/")[0]).day == 28
