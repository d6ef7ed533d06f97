"""The Ahr, from its rain grid, series and terrain to a saved briefing, with no file edited."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from rainspread import open_study
from rainspread.runs.stages import inputs
from rainspread.runs.study import start_run
from support.browser import WAIT_MS, Dashboard, served

pytestmark = pytest.mark.browser
expect.set_options(timeout=WAIT_MS)

FILES = ("ahr/RW_gauge.nc", "ahr/hbv_input_data_10420.csv.zip", "terrain/rhine_d8.tif")
ALTENAHR = (6.992, 50.516)
ANSWERS = {
    "unit are the radar": "mm in each step",
    "unit is the flow": "m3/s",
    "unit is the": "mm in each step",
}


def answer_until(tab, done):
    """Answers what is asked, as someone who knows these files would."""
    asked = set()

    def is_done():
        for question in tab.page.locator(".bk-input-group > label", has_text="?").all_inner_texts():
            answer = next((answer for words, answer in ANSWERS.items() if words in question), None)
            if answer and question not in asked:
                asked.add(question)
                tab.field(question).select_option(label=answer)
        return tab.page.get_by_text(done).count()

    tab.wait_until(is_done)


def test_from_rain_series_and_terrain_to_a_warning_level_and_a_briefing(
    browser, visit, data, study_file, tmp_path
):
    with served(study_file, "--workspace", tmp_path / "workspace") as server:
        tab = visit("?page=data&view.tab=add", at=server)
        tab.page.locator(".drop input[multiple]").set_input_files([data / name for name in FILES])
        answer_until(tab, "The study is ready to save")
        tab.press("Save and open")
        tab.wait_until(lambda: tab.link()["page"] == "overview")

        (file,) = (tmp_path / "workspace").rglob("study.toml")
        grid = start_run(study := open_study(file), study.settings)[inputs.observations].radar.grid
        tab.open(f"?study={tab.link()['study']}&page=water&view.tab=drawn&members=8")
        tab.page.get_by_placeholder("Find a place").press_sequentially("Altenah")
        tab.page.locator(".bk-menu").get_by_text("Altenahr", exact=True).click()
        tab.wait_until(lambda: np.ptp([tab.map_pixel(x, 0)[0] for x in (0, 1000)]) > 12)
        tab.wait_until(lambda: "Altenahr" in tab.on_models("place names", "([shown]) => shown.data.text"))
        tab.page.mouse.click(*tab.map_pixel(*map(float, grid.project(*ALTENAHR))))
        expect(tab.page.get_by_text(re.compile(r"from your 7[45]0 km²"))).to_be_visible()
        clicked = shapely.Polygon(np.reshape(json.loads(tab.link()["drawn"]), (-1, 2))).buffer(0)
        published = shapely.Polygon(pd.read_csv(data / "ahr/Altenahr_shape.csv")[["lon", "lat"]]).buffer(0)
        assert clicked.intersection(published).area / clicked.union(published).area >= 0.9

        tab.page.get_by_placeholder("Its name").fill("Ahr")
        tab.press("Keep it")
        tab.page.get_by_text("hbv_input_data_10420.csv.zip", exact=True).click()
        tab.field("Flow column").select_option(label="dis_ref")
        tab.field("Warning level 1").fill("Flood")
        tab.field("Flow of level 1 (m³/s)").fill("240")
        tab.field("Time zone").select_option(label="Europe/Berlin")
        tab.field("Name").fill("The Ahr")
        tab.press("Save the study")
        answer_until(tab, "Saved. Ahr has flow")
        expect(tab.field("Study").locator("option:checked")).to_have_text("The Ahr")

        tab.open(
            f"?study={tab.link()['study']}&page=briefing&view.chapter=meaning&members=8&hindcast.origins=2&hindcast.members=4"
        )
        expect(tab.page.get_by_text("the “Flood” level").first).to_be_visible()
        tab.press("Slides")
        with tab.page.expect_download() as download:
            tab.press("Save as one HTML file")
        download.value.save_as(briefing := tmp_path / "briefing.html")
        tab.page.goto("about:blank")

    phone = Dashboard(browser, briefing.as_uri(), size=(390, 844))
    phone.page.goto(briefing.as_uri())
    phone.page.evaluate("window.drawn")
    assert phone.page.evaluate("document.documentElement.scrollWidth") <= 390
    words = phone.page.locator("main").inner_text()
    for said in ("fell over Ahr", "the “Flood” level", "highest measured flow", "CEST"):
        assert said in words
    assert "Tied to the gauges" not in words

    phone.page.emulate_media(media="print")
    phone.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(phone.page.get_by_role("button", name="Play")).to_have_count(0)
    expect(phone.page.locator(".flag", has_text="Uncalibrated").first).to_be_visible()
    expect(phone.page.locator(".caption li").first).to_be_visible()
    assert phone.errors == []
    phone.close()
