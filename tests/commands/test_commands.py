import json
import subprocess
import sys

import pyproj
import pytest
import xarray as xr

from rainspread import open_study
from support.made import TEMPLATES, edit


def test_ensemble_writes_cf_netcdf_with_what_python_gives(command, study_file, tmp_path):
    out = tmp_path / "out.nc"
    assert (
        command("ensemble", study_file, "--members", 3, "--seed", 4, "--step", "30min", "--out", out)[0] == 0
    )
    written = xr.load_dataset(out)
    rain = written["rain"]
    assert (rain.dims, rain.attrs["units"], written["x"].attrs["units"]) == (
        ("member", "time", "y", "x"),
        "mm",
        "m",
    )
    assert pyproj.CRS.from_cf(written[rain.attrs["grid_mapping"]].attrs).to_epsg() == 3006
    assert json.loads(written.attrs["settings"])["seed"] == 4
    assert (
        rain.values == open_study(study_file).ensemble(members=3, seed=4, step="30min")["rain"].values
    ).all()


def test_estimate_takes_a_method_and_its_options(command, study_file, tmp_path):
    code, _, notes = command(
        "estimate", study_file, "--method", "ok", "--set", "estimate.nugget=1", "--out", tmp_path / "out.nc"
    )
    rain = xr.load_dataset(tmp_path / "out.nc")["rain"]
    assert (code, rain.dims) == (0, ("time", "y", "x"))
    assert float(rain.std(("y", "x")).max()) < 1e-5
    assert "simulated" in notes


def test_flow_has_members_unless_the_study_has_only_series(command, study_file, tmp_path):
    command("flow", study_file, "--members", 4, "--out", tmp_path / "a.nc")
    assert dict(xr.load_dataset(tmp_path / "a.nc")["flow"].sizes) == {"member": 4, "time": 8, "site": 1}
    study_file.write_text('[[catchments]]\nname = "A"\narea_km2 = 9\nseries = "rain.csv"')
    study_file.with_name("rain.csv").write_text(
        "time,rain_mm\n2024-06-01 01:00,9\n2024-06-01 02:00,0\n2024-06-01 03:00,0"
    )
    command("flow", study_file, "--out", tmp_path / "b.nc")
    flow = xr.load_dataset(tmp_path / "b.nc")["flow"]
    assert flow.dims == ("time", "site")
    assert flow[-1] > flow[0]


@pytest.mark.slow
def test_verify_prints_json_and_calls_a_score_without_events_undefined(command, study_file):
    scores = json.loads(command("verify", study_file, "--threshold", 500, "--json")[1])
    assert scores["gauges"] == 5
    assert scores["roc"][-1]["area"] is None
    assert "undefined (no observation reached" in command("verify", study_file, "--threshold", 500)[1]


def without_crs(study):
    radar = xr.load_dataset(TEMPLATES / "radar.nc").drop_vars("crs")
    del radar["rain_rate"].attrs["grid_mapping"]
    radar.to_netcdf(study.with_name("radar.nc"))


FAULTS = {
    "missing file": (
        lambda study: study.with_name("radar.nc").unlink(),
        "radar.nc",
        "no such file",
        "Correct the path",
    ),
    "cut-off file": (
        lambda study: study.with_name("radar.nc").write_bytes((TEMPLATES / "radar.nc").read_bytes()[:900]),
        "radar.nc",
        "cannot be read",
        "whole",
    ),
    "unknown key": (
        lambda study: edit(study, "stations =", "statons ="),
        "study.toml",
        "statons",
        "Write 'stations'",
    ),
    "unknown unit": (
        lambda study: edit(study, 'units = "mm"', 'units = "buckets"'),
        "gauges_long.csv",
        "buckets",
        "Set units",
    ),
    "no CRS": (without_crs, "radar.nc", "no CRS", "Set crs"),
    "no shared time": (
        lambda study: edit(study.with_name("gauges_long.csv"), "2024", "2023"),
        "gauges_long.csv",
        "share no time",
        "timezone",
    ),
    "no shared place": (
        lambda study: edit(study.with_name("stations.csv"), "lon,lat", "lat,lon"),
        "stations.csv",
        "no gauge lies",
        "swapped",
    ),
    "not TOML": (
        lambda study: study.write_text("name = Upper river"),
        "study.toml",
        "not valid TOML",
        "quotes",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_one_message_with_file_cause_and_remedy(command, study_file, tmp_path, fault):
    spoil, *words = FAULTS[fault]
    spoil(study_file)
    (out := tmp_path / "out.nc").write_text("earlier work")
    code, printed, message = command("ensemble", study_file, "--out", out)
    assert (code, printed, message.count("rainspread: ")) == (2, "", 1)
    assert [word for word in words if word not in message] == []
    assert out.read_text() == "earlier work"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.nc", "study"]


def test_help_loads_neither_numpy_nor_panel():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rainspread_dashboard", "--help"],
        capture_output=True,
        text=True,
    )
    assert "estimate" in loaded.stdout
    assert "numpy" not in loaded.stderr and "panel" not in loaded.stderr
