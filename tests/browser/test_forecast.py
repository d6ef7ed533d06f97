"""The Forecast and Skill pages in Chromium, held against the engine's numbers."""

import numpy as np
import pytest
from playwright.sync_api import expect

from rainspread import open_study
from rainspread.model.ensemble import RainEnsemble
from rainspread.model.grid import grid_of
from rainspread.nowcast import at_points
from rainspread_dashboard.plots.scales import chance_scale
from rainspread_dashboard.plots.theme import LIGHT

pytestmark = pytest.mark.browser
_STORM_PIXEL = """([plot]) => {
    const view = Bokeh.index.find_one(plot), box = view.canvas_view.el.getBoundingClientRect()
    return [box.left + view.frame.x_scale.compute(Date.parse("2024-09-14T07:00Z")), box.top + view.frame.bbox.vcenter]
}"""


def test_an_origin_and_a_point_are_picked_by_clicks(visit):
    tab = visit("?page=forecast&members=6&lead=30min&view.ahead=chance")
    with tab.redrawing():
        tab.page.mouse.click(*tab.on_models("storm", _STORM_PIXEL))
    assert tab.link()["origin"] == "2024-09-14T07:00"
    members = open_study("demo").nowcast(origin="2024-09-14T07:00", lead="30min", members=6)["rain"]

    frame = tab.on_models("player", "([slider]) => slider.value")
    shown = members.values[:, frame - 13]
    chance = chance_scale(LIGHT, "").encode(np.where(np.isnan(shown[0]), np.nan, (shown >= 3).mean(0)))
    assert any(np.array_equal(tab.map_codes(which), chance.ravel()) for which in (0, 1))
    assert tab.on_models("arrows", "([source]) => source.data.x.length") > 100

    grid = grid_of(members)
    tab.page.wait_for_timeout(600)
    with tab.redrawing():
        tab.page.mouse.click(*tab.map_pixel(grid.x[50], grid.y[70]))
    x, y = grid.project(float(tab.link()["view.lon"]), float(tab.link()["view.lat"]))
    row, column = grid.cell_of([x], [y])
    drawn = RainEnsemble(members.isel(member=0, drop=True), 6, members.values.__getitem__)
    median = at_points(drawn, row, column, seed=0).isel(point=0).median("member")
    np.testing.assert_allclose(tab.plotted("Rain (mm/h)", "Median")[-7:-1], median, rtol=1e-4)

    tab.press("Play")
    tab.wait_until(lambda: tab.page.get_by_text("UTC, seen").count())
    tab.go_to("Members")
    expect(tab.page.get_by_text("Each member is one way it may go")).to_be_visible()


def test_skill_names_the_source_that_matters_and_lists_the_engines_scores(visit):
    settings = {"origins": 3, "members": 4, "lead": "30min", "methods": "steps,persistence"}
    tab = visit("?page=skill&" + "&".join(f"hindcast.{name}={value}" for name, value in settings.items()))
    expect(tab.page.get_by_text("In the first 30 minutes,")).to_contain_text("matters most")
    tab.go_to("At one lead time")
    table = open_study("demo").hindcast(**settings).query("storms == 'all' and score == 'roc_area'")
    area = table.query("lead_minutes == 30 and threshold_mm_h == 1 and method == 'steps'")["value"].item()
    expect(tab.page.get_by_role("row", name="STEPS")).to_contain_text(f"{area:.2f}")
