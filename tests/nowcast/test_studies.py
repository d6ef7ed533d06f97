import numpy as np
import pytest
import shapely
import xarray as xr

from rainspread import open_study
from rainspread.model.catchments import Catchment
from rainspread.model.gauges import Gauges
from rainspread.model.grid import grid_of
from rainspread.nowcast import NOWCASTS
from support.storms import drifting_rain, gauges_under, scans_of, study_of

ORIGIN = "2024-06-01T02:30"


@pytest.mark.parametrize("method", [method.name for method in NOWCASTS])
def test_changing_data_after_the_origin_changes_no_forecast(method):
    truth = drifting_rain(48, 32)
    scans = scans_of(0.7 * truth)
    gauges = gauges_under(scans, truth)

    def changed(array, *, after):
        return array.where(array["time"] <= np.datetime64(after), 9 - array.clip(0, 9)).assign_attrs(
            array.attrs
        )

    def forecast(after):
        study = study_of(changed(scans, after=after), Gauges(changed(gauges.depth, after=after)))
        return study.nowcast(method=method, origin=ORIGIN, lead="20min", members=2)["rain"]

    untouched = forecast("2025-01-01")
    assert untouched.equals(forecast(ORIGIN))
    assert not untouched.equals(forecast("2024-06-01T02:25"))


def test_a_gauge_that_is_dropped_has_no_say():
    truth = drifting_rain(31, 32)
    scans = scans_of(truth)
    gauges = gauges_under(scans, truth)
    high = Gauges((gauges.depth * np.where(np.arange(12) == 3, 1.5, 1)).assign_attrs(gauges.depth.attrs))
    dropped, never, kept = (
        study_of(scans, some).nowcast(origin=ORIGIN, members=1, checks={"drop": drop})["rain"]
        for some, drop in ((high, ["g3"]), (gauges.where(np.arange(12) != 3), []), (high, []))
    )
    assert abs(dropped - never).mean() < 1e-4 < 1e-2 < abs(dropped - kept).mean()


def test_each_catchment_is_told_its_share_of_simulated_rain():
    scans = scans_of(drifting_rain(6, 64, cells_a_step=(2, 0), life_steps=200) + 3)
    grid = grid_of(scans)
    catchments = tuple(
        Catchment(
            name,
            100,
            grid.unproject_shape(
                shapely.box(grid.x[column] - 500, grid.y[20], grid.x[column + 11] + 500, grid.y[44])
            ),
        )
        for name, column in (("West", 0), ("East", 45))
    )
    result = study_of(scans, catchments=catchments).nowcast(origin="2024-06-01T00:30", members=10)
    notes, west = result.attrs["notes"], result["rain"].values[:, :, 20:44, :12].sum((0, 2))
    (told,) = (note for note in notes.splitlines() if "forecast rain on" in note)
    # In 12 steps of 2 cells, 2, 4 ... 12 of its 12 columns, and then all of them, come from outside.
    share = west[np.arange(12) < 2 * np.arange(1, 13)[:, None]].sum() / west.sum()
    assert "West" in told and float(told.split()[1].rstrip("%")) == pytest.approx(100 * share, abs=2)


def test_the_command_writes_what_python_gives(command, study_file, tmp_path):
    out, settings = (
        tmp_path / "f.nc",
        {"origin": "2024-06-01T13:02", "lead": "30min", "members": 3, "seed": 4},
    )
    flags = [word for name, value in settings.items() for word in (f"--{name}", value)]
    code, _, notes = command("nowcast", study_file, *flags, "--out", out)
    assert code == 0 and "the last scan before 2024-06-01T13:02" in notes
    expected = open_study(study_file).nowcast(**settings)["rain"]
    with xr.open_dataset(out) as file:
        assert file["rain"].dims == ("member", "time", "y", "x") and file["rain"].attrs["units"] == "mm/h"
        assert file.attrs["origin"] == "2024-06-01T13:00" and "grid_mapping" in file["rain"].attrs
        assert file["time"].values[0] == np.datetime64("2024-06-01T13:05")
        np.testing.assert_array_equal(file["rain"], expected)

    assert command("nowcast", study_file, *flags, "--summary", "--threshold", 2, "--out", out)[0] == 0
    with xr.open_dataset(out) as file:
        np.testing.assert_allclose(file["chance"], (expected >= 2).mean("member"), atol=1e-6)
    assert command("nowcast", study_file, *flags, "--totals", "15min", "--out", out)[0] == 0
    with xr.open_dataset(out) as file:
        assert (file["rain"].attrs["units"], file.sizes["time"]) == ("mm", 2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--origin", "2024-06-01T12:05"), "Choose an origin of 2024-06-01T12:10 or later"),
        (("--origin", "2023-01-01"), "Choose an origin from 2024-06-01T12:10 to 2024-06-01T14:00"),
        (("--lead", "1d"), "6h or less"),
        (("--method", "step"), "Write 'steps'"),
        (("--totals", "2h"), "up to the lead time of 1h"),
    ],
)
def test_a_fault_is_one_message_and_no_file(command, study_file, tmp_path, flags, words):
    code, _, error = command("nowcast", study_file, *flags, "--out", tmp_path / "f.nc")
    assert code == 2 and words in error and not (tmp_path / "f.nc").exists()


def test_gothenburg_is_forecast_better_than_by_persistence(data):
    table = open_study("gothenburg").hindcast(
        methods="steps,persistence", against="radar", origins=6, lead="30min", members=8
    )
    errors = table.query("storms == 'all' and score == 'crps'").groupby("method")["value"].mean()
    assert errors["steps"] < 0.6 * errors["persistence"]
