"""`rainspread inspect` and `rainspread init`, and the drafts behind them."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainspread import draft_study, open_study
from support.files import cf_grid, saved
from support.made import TEMPLATES, edit


@pytest.fixture
def folder(tmp_path):
    """The template's data with a file a scan, and things that are no data."""
    folder = tmp_path / "Our valley [2024]"
    saved(folder, "Ask me about the gauges.", "notes.txt")
    for name in ("gauges_long.csv", "stations.csv", "outline.geojson", "series.csv"):
        shutil.copy(TEMPLATES / name, folder)
    (folder / "radar").mkdir()
    for time, scan in xr.load_dataset(TEMPLATES / "radar.nc").groupby("time"):
        scan.to_netcdf(folder / "radar" / f"rain_{pd.Timestamp(time):%Y%m%d%H%M}.nc")
    return folder


def test_inspect(command):
    code, out, _ = command("inspect", TEMPLATES / "gauges_long.csv", "--json")
    facts = json.loads(out)
    assert (code, facts["kind"], facts["start"], facts["end"]) == (
        0,
        "gauges",
        "2024-06-01T12:00",
        "2024-06-01T14:00",
    )
    assert facts["totals_mm"]["Bridge"] == 10.6 and [question["key"] for question in facts["questions"]] == [
        "units"
    ]
    assert "269.24" in command("inspect", TEMPLATES / "gauges_long.csv", "--set", "units=in")[1]
    for name, words in (
        ("radar.nc", "SWEREF99 TM"),
        ("outline.geojson", "Upper river"),
        ("series.csv", "flow"),
        ("stations.csv", "13.37763"),
    ):
        assert words in command("inspect", TEMPLATES / name)[1]


def test_inspect_names_the_flag_that_answers_it(command, tmp_path):
    code, _, error = command("inspect", saved(tmp_path, "time,A\n01/02/2024 10:00,1\n01/02/2024 11:00,1"))
    assert code == 2 and "--set dates=day-first (or month-first)" in error
    assert command("inspect", tmp_path / "none.nc")[0] == 2
    assert "Write 'units'" in command("inspect", TEMPLATES / "radar.nc", "--set", "unit=mm")[2]


def test_init_drafts_the_study_that_a_person_would_write(command, folder):
    code, out, _ = command("init", folder)
    assert code == 0 and "Open: What unit" in out and "notes.txt" in out
    assert "exists already" in command("init", folder)[2]
    edit(folder / "study.toml", '# units = "mm"', 'units = "mm"')
    assert tomllib.loads((folder / "study.toml").read_text())["radar"] == {"files": "radar/rain_*.nc"}
    options = {"estimate": {"method": "conditional"}, "step": "15min", "members": 2}
    xr.testing.assert_allclose(
        open_study(folder / "study.toml").flow(**options),
        open_study(TEMPLATES / "study.toml").flow(**options),
    )


def test_init_of_a_folder_with_no_data_writes_nothing(command, tmp_path):
    code, _, error = command("init", tmp_path)
    assert code == 2 and "no radar data" in error and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("answers", "warning"),
    [
        ({"gauges.units": "mm"}, None),
        ({"gauges.units": "0.1 mm"}, "Check the units"),
        ({"gauges.units": "mm", "radar.units": "mm"}, "radar may be in mm/h"),
        ({"gauges.units": "mm", "gauges.timezone": "UTC+1"}, "time zone"),
    ],
)
def test_a_likely_unit_or_clock_error_is_warned_of(study_file, answers, warning):
    files = [study_file.with_name(name) for name in ("radar.nc", "gauges_wide.csv", "stations.csv")]
    draft = draft_study(study_file.parent, answers, files=files)
    assert draft.is_ready and (warning in " ".join(draft.warnings) if warning else not draft.warnings)


def test_a_lumped_catchment_needs_only_its_area(tmp_path):
    times = pd.date_range("2024-01-01", periods=60, name="date")
    pd.DataFrame({"rain_mm": np.arange(60) % 7, "flow_m3s": 1.0, "pet_mm": 1.0}, times).to_csv(
        tmp_path / "brook.csv"
    )
    assert [question.key for question in draft_study(tmp_path).questions] == ["catchments.area_km2"]
    flow = open_study(draft_study(tmp_path, {"catchments.area_km2": "6,5"}).save()).flow()
    assert flow.sizes["time"] == 60


def test_a_national_grid_is_cut_to_the_catchment(tmp_path):
    cf_grid(np.ones((2, 1100, 1000)), x0=500.0, y0=6_000_500.0).to_netcdf(tmp_path / "radar.nc")
    shutil.copy(TEMPLATES / "outline.geojson", tmp_path)
    draft = draft_study(tmp_path)
    assert 120 < draft.radar.grid.nx < 150 and len(tomllib.loads(draft.text())["radar"]["area"]) == 4


@pytest.mark.parametrize(("name", "gauges", "catchments"), [("gothenburg", 11, 0), ("cance", 0, 3)])
def test_real_folders(data, tmp_path, name, gauges, catchments):
    draft = draft_study(data / name, out=tmp_path / "study.toml")
    assert draft.is_ready and not draft.warnings and not draft.files.unused
    assert (sum(map(len, draft.gauges)), sum("flow_m3s" in c.series for c in draft.catchments)) == (
        gauges,
        catchments,
    )
