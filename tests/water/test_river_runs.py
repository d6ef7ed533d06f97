"""Rivers through a whole study: forecasts, warnings, flood lines, drawn catchments and other people's models."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from rainspread import InputError, open_study
from rainspread.model.catchments import WarningLevel
from rainspread.model.methods import plug_ins
from rainspread.model.water_systems import FloodLine
from rainspread.water.rivers.scores import ensemble_scores, window_peaks
from rainspread.water.rivers.warning_levels import crossings, flooding_map
from rainspread.water.site_rain import site_rain
from support.made import START, edit, square_grid

ORIGIN = "2024-06-01T13:00"
HOUR = pd.Timedelta(hours=1)
ENDS = pd.date_range(START + HOUR, periods=4, freq="h")
MEMBERS = site_rain(
    np.array([[1, 2, 3, 2], [1, 6, 9, 2], [1, 2, 5, 7], [1, 2, 6, 3.0]])[..., None], ENDS, HOUR, ["A"]
)[..., 0]


def test_chance_and_time_of_crossing_are_counted_over_members():
    some, none = crossings(MEMBERS, [WarningLevel("Alert", 5), WarningLevel("Severe", 10)])
    assert (some.chance, some.times, none.chance, none.times) == (0.75, (ENDS[1], ENDS[2], ENDS[2]), 0, None)


def test_each_members_peak_picks_its_flood_lines():
    grid = square_grid(1, 4)
    lines = [
        FloodLine(
            flow, grid.unproject_shape(shapely.box(*grid.bounds[:2], grid.x[cells] + 500, grid.bounds[3]))
        )
        for cells, flow in enumerate((2, 6.5, 8))
    ]
    np.testing.assert_allclose(flooding_map(MEMBERS, lines, grid), [[1, 0.5, 0.25, 0]])


def test_peaks_and_scores_leave_out_what_was_not_measured():
    measured = MEMBERS[0].copy(data=[np.nan, np.nan, 5.5, 9]).drop_vars("member")
    np.testing.assert_array_equal(window_peaks(MEMBERS, 2 * HOUR), [[2, 3], [6, 9], [2, 7], [2, 6]])
    np.testing.assert_array_equal(window_peaks(measured, 2 * HOUR), [np.nan, 9])
    scores = ensemble_scores(MEMBERS, measured)
    assert (scores["steps"], scores["range_gof"], scores["range_ideal"], scores["range_width_m3s"]) == (
        2,
        0.5,
        0.6,
        5.5,
    )
    assert scores["nse"] == pytest.approx(1 - 6.5**2 / (2 * 1.75**2))


@pytest.mark.parametrize("model", ["pdm", "reservoirs"])
def test_a_forecast_starts_from_the_measured_flow_and_knows_nothing_later(study_file, model):
    settings = {"origin": ORIGIN, "members": 6, "river_model": model, "lead": "30min"}
    folder, before = study_file.parent, open_study(study_file).flow(**settings)
    assert before["time"][0] == np.datetime64("2024-06-01T13:05")
    radar = xr.load_dataset(folder / "radar.nc")
    radar["rain_rate"].values[radar["time"].values > np.datetime64(ORIGIN)] *= 5
    radar.to_netcdf(folder / "radar.nc")
    for name, column in (("series.csv", "flow_m3s"), ("gauges_long.csv", "rain")):
        table = pd.read_csv(folder / name, dtype={"station": str})
        table.loc[pd.to_datetime(table["time"]) > ORIGIN, column] *= 3
        table.to_csv(folder / name, index=False)
    after = open_study(study_file).flow(**settings)
    np.testing.assert_array_equal(after["flow"], before["flow"])
    assert (after["measured_flow"] > before["measured_flow"]).any()

    table = pd.read_csv(folder / "series.csv")
    table.loc[1:3, "flow_m3s"] = 4.0, 4.1, 4.2
    table.to_csv(folder / "series.csv", index=False)
    updated, free = (
        float(open_study(study_file).flow(updating=updating, **settings)["flow"][:, 0].median())
        for updating in (True, False)
    )
    assert abs(updated - 4.2) < 0.3 * abs(free - 4.2)


def test_a_default_origin_makes_no_forecast(study_file):
    study_file.write_text(study_file.read_text() + f'origin = "{ORIGIN}"\n')
    assert open_study(study_file).flow(members=2)["time"][0] == np.datetime64("2024-06-01T12:15")


def test_the_command_gives_sources_warnings_and_scores(town_file, command, tmp_path):
    code, said, _ = command("flow", town_file, "--members", 8, "--sources", "--out", tmp_path / "flow.nc")
    written = xr.load_dataset(tmp_path / "flow.nc")
    assert (code, written["flow"].dims) == (0, ("member", "time", "site"))
    peaks = written["source_flow"].max("time").squeeze().to_series()
    assert (
        peaks["radar"] < peaks["estimate"] and peaks["radar"] < peaks["gauges"]
    )  # the template's radar reads low
    chance = float((written["peak_flow"].max("time") >= 3).mean())
    assert f"Flood warning (3 m3/s): reached by {chance:.0%} of members" in said
    assert "gauges alone: NSE" in said and "90 % band holds" in said


def test_a_drawn_outline_gives_the_rain_of_the_same_outline_in_a_file(study_file):
    ring = json.loads((study_file.parent / "outline.geojson").read_text())["features"][0]["geometry"][
        "coordinates"
    ][0]
    study = open_study(study_file)
    drawn = study.flow(members=4, drawn=np.ravel(ring[:-1]).tolist())
    np.testing.assert_allclose(drawn["rain"], study.flow(members=4)["rain"], rtol=1e-5)
    assert "drawn catchment is uncalibrated" in drawn.attrs["notes"]
    assert study.flow(members=4, drawn=np.ravel(ring).tolist(), origin=ORIGIN)["flow"].std("member").max() > 0
    for corners, words in ((np.ravel(ring[:2]), "no area"), (np.ravel(ring) + 5, "off the radar")):
        with pytest.raises(InputError, match=words):
            study.flow(members=4, drawn=corners.tolist())


def test_flood_lines_that_share_a_file_must_be_named(town_file, tmp_path):
    open_study(town_file).export("floods", out=tmp_path / "floods.geojson", members=4, model_error=False)
    wide, narrow = (
        f["properties"] for f in json.loads((tmp_path / "floods.geojson").read_text())["features"]
    )
    assert (wide["flow_m3s"], narrow["flow_m3s"], narrow["chance"]) == (3, 0.9, 1)
    with pytest.raises(InputError, match="no feature called '4'"):
        open_study(edit(town_file, "flow_m3s = 3,", "flow_m3s = 4,")).export(
            "floods", out=tmp_path / "no.geojson"
        )


def test_a_function_is_a_river_model(study_file):
    flows = open_study(study_file).flow(members=3, model=lambda forcing: 2 * forcing.rain)
    np.testing.assert_allclose(
        flows["modelled_flow"], flows["rain"] * 2 / 3, rtol=1e-5
    )  # it runs in three scans a step
    assert (flows["flow"] != flows["modelled_flow"]).any()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda f: 1 / 0, "ZeroDivisionError"),
        (lambda f: f.pet, "shape"),
        (lambda f: f.rain * np.nan, "not numbers"),
    ],
)
def test_a_model_that_breaks_the_protocol_is_named(study_file, model, words):
    with pytest.raises(InputError, match=words):
        open_study(study_file).flow(members=3, model=model)


def test_an_installed_model_is_found_by_its_entry_point(study_file, tmp_path, monkeypatch, command, request):
    (tmp_path / "my_river.py").write_text("def flow(forcing):\n    return forcing.rain + forcing.area_km2\n")
    (record := tmp_path / "my_river-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: my-river\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[rainspread.river_models]\nmine = my_river:flow\n")
    monkeypatch.syspath_prepend(tmp_path)
    plug_ins.cache_clear()
    request.addfinalizer(plug_ins.cache_clear)
    request.addfinalizer(lambda: sys.modules.pop("my_river", None))
    code, _, error = command(
        "flow", study_file, "--model", "mine", "--members", 2, "--out", tmp_path / "f.nc"
    )
    assert code == 0, error
    written = xr.load_dataset(tmp_path / "f.nc")
    np.testing.assert_allclose(written["modelled_flow"], 62, rtol=0.05)
    code, _, error = command("flow", study_file, "--model", "mien", "--out", tmp_path / "g.nc")
    assert (code, "'mine'" in error) == (2, True)
