"""Every tab of the Rainfall and Data pages, on studies that lack one thing or another."""

import pandas as pd
import pytest
import xarray as xr

from rainspread.runs.study import start_run
from rainspread_dashboard.pages.data.options import TABS as DATA_TABS
from rainspread_dashboard.pages.rainfall.options import TABS as RAINFALL_TABS
from rainspread_dashboard.pages.table import PAGES
from rainspread_dashboard.server.headless import HeadlessSession
from rainspread_dashboard.state.catalogue import Catalogue

pytestmark = pytest.mark.slow

TABS = {"data": DATA_TABS, "rainfall": RAINFALL_TABS}


def faults_of(study_file, page, **query):
    visit, faults = (
        HeadlessSession(Catalogue([str(study_file)]), {"page": page, "members": "6"} | query),
        set(),
    )
    for tab in TABS[page]:
        visit.visitor.change({"view.tab": tab})
        assert visit.settle(300) and visit.visitor.status.state == "ready"
        faults |= {part.shown.fault.cause for part in visit.visitor.parts if part.shown.fault}
    return visit.visitor, faults


@pytest.mark.parametrize("page", TABS)
def test_every_tab_draws_and_every_result_downloads(study_file, page, tmp_path):
    visitor, faults = faults_of(study_file, page, step="5min")
    assert not faults
    for download in PAGES[page].downloads:
        for suffix in download.formats.values():
            run = start_run(visitor.catalogue.open(visitor.view.study), visitor.view.settings)
            assert download.write(run, visitor.view.options, suffix, tmp_path).stat().st_size > 200, (
                download.title
            )


def without_gauges(study_file):
    study_file.write_text('[radar]\nfiles = "radar.nc"')


def without_radar(study_file):
    study_file.write_text('[[catchments]]\nname = "A"\narea_km2 = 9\nseries = "rain.csv"')
    rows = [f"2024-06-01 {hour:02}:00,{hour % 5 if hour != 7 else ''}" for hour in range(24)]
    study_file.with_name("rain.csv").write_text("\n".join(["time,rain_mm", *rows]))


def without_rain(study_file):
    radar = xr.load_dataset(path := study_file.with_name("radar.nc"))
    radar["rain_rate"].values[:] = 0
    radar.to_netcdf(path)
    pd.read_csv(path := study_file.with_name("gauges_long.csv"), dtype=str).assign(rain=0).to_csv(
        path, index=False
    )


def with_one_gauge(study_file):
    readings = pd.read_csv(path := study_file.with_name("gauges_long.csv"), dtype=str)
    readings[readings["station"] == "Bridge"].to_csv(path, index=False)


@pytest.mark.parametrize(
    ("spoil", "page", "words"),
    [
        (without_gauges, "data", "no gauges to check"),
        (without_gauges, "rainfall", "no gauges to drop"),
        (without_radar, "data", "needs radar"),
        (without_radar, "rainfall", "needs radar"),
        (without_rain, "data", "cannot be aligned"),
        (without_rain, "rainfall", "scores are undefined"),
        (with_one_gauge, "rainfall", "too few gauges"),
    ],
)
def test_a_study_that_lacks_something_says_what_it_needs(study_file, spoil, page, words, caplog):
    spoil(study_file)
    _, faults = faults_of(study_file, page)
    assert "Unexpected fault" not in caplog.text
    assert words in " ".join(faults)
