"""The Rainfall and Data pages in Chromium, on a study with planted faults."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from rainspread import open_study
from rainspread.model.gauges import positions
from rainspread.model.grid import grid_of
from support.browser import served
from support.made import edit
from support.showers import storm, write_study

pytestmark = pytest.mark.browser
RADAR, GAUGES = storm()
MARKED_UP = "<b>g3</b>"


@pytest.fixture(scope="module")
def study_path(tmp_path_factory):
    path = write_study(tmp_path_factory.mktemp("showers"), blocked="g3", late_minutes=60)
    for name in ("gauges.csv", "stations.csv"):
        edit(path.with_name(name), "g3,", f"{MARKED_UP},")
    return path


@pytest.fixture(scope="module")
def running(browser, study_path):
    with served(study_path) as server:
        yield server
        assert "Traceback" not in server.log()


def click_gauge(tab, name):
    tab.page.wait_for_timeout(400)  # or two clicks would count as a double one
    with tab.redrawing():
        tab.page.mouse.click(
            *tab.map_pixel(*positions(GAUGES.depth, grid_of(RADAR))[GAUGES.names.index(name)])
        )


def test_flags_can_be_overruled_and_the_clock_corrected(visit, running):
    tab = visit("?page=data&view.tab=gauges", at=running)
    row = tab.page.get_by_role("row").filter(has_text="A blockage")
    expect(row).to_contain_text(MARKED_UP)
    tab.choose("Use of this gauge", "Keep despite its flags")
    expect(row).to_contain_text("Kept, as asked")
    assert json.loads(tab.link()["checks.keep"]) == [MARKED_UP]
    click_gauge(tab, "g7")
    assert tab.plotted("Rain so far (mm)", "Gauge")[-1] == pytest.approx(
        float(GAUGES.depth[:-4, 7].sum()), rel=1e-3
    )

    tab.go_to("Alignment")
    expect(tab.page.locator("b", has_text="60 minutes too late")).to_be_visible()
    tab.go_to("Correct the gauges' clock")
    expect(tab.page.get_by_text("No clock offset")).to_be_visible()


def test_the_ranking_sorts_the_maps_zoom_together_and_both_what_ifs_answer(visit, running, study_path):
    tab, study = (
        visit("?page=rainfall&members=10&clock_offset_minutes=60", at=running),
        open_study(study_path),
    )
    settings = {"clock_offset_minutes": 60}

    def column(number):
        return [
            float(text.split()[0])
            for text in tab.page.locator(f".ranking td:nth-child({number})").all_inner_texts()
        ]

    ranked = study.compare(**settings)["estimates"]["methods"].values()
    assert column(2) == pytest.approx([scores["rmse_mm"]["value"] for scores in ranked], abs=0.006)
    tab.press("Correlation")
    assert column(7) == sorted(column(7), reverse=True)
    tab.page.get_by_role("button", name="Correlation").click()
    assert column(7) == sorted(column(7))

    def spans():
        return tab.on_models(
            "rain", "all => all.map(one => Bokeh.index.find_one(one).plot_view.frame.x_range.span)"
        )

    before = spans()
    tab.page.mouse.move(*tab.map_pixel(420_000, 6_420_000))
    tab.page.mouse.wheel(0, -400)
    tab.wait_until(lambda: spans()[2] < 0.9 * before[2])
    assert np.ptp(spans()) < 1

    tab.go_to("Drop a gauge")
    click_gauge(tab, "g7")
    row, cell = (int(axis[7]) for axis in grid_of(RADAR).cell_of(*positions(GAUGES.depth, grid_of(RADAR)).T))
    without = study.estimate(checks={"drop": ["g7"]}, **settings)["rain"][:, row, cell].sum()
    expect(tab.page.get_by_text("Without g7")).to_contain_text(f"to {without:.1f} mm")
    tab.go_to("Leave out on every page")
    assert json.loads(tab.link()["checks.drop"]) == ["g7"]

    tab.go_to("The next gauge")
    sites = study.siting(checks={"drop": ["g7"]}, **settings).attrs["sites"].splitlines()
    x, _ = grid_of(RADAR).project(*np.loadtxt(sites, delimiter=",")[:, :2].T)
    np.testing.assert_allclose(tab.on_models("pins", "([pins]) => Array.from(pins.data.x)"), x, atol=20)
