"""From dropped files to an Overview, and from a result to a file."""

import base64
import shutil

import numpy as np
import pytest
import rasterio
import xarray as xr
from playwright.sync_api import expect

from rainspread import open_study
from support.browser import WAIT_MS, served
from support.made import TEMPLATES

pytestmark = pytest.mark.browser
expect.set_options(timeout=WAIT_MS)

ADD = "?page=data&view.tab=add"
UNIT = "What unit are the gauges' readings in?"
DROP = """(zone, files) => {
    const dataTransfer = new DataTransfer()
    for (const [name, text] of files)
        dataTransfer.items.add(new File([Uint8Array.from(atob(text), c => c.charCodeAt(0))], name))
    zone.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}))
}"""


@pytest.fixture(scope="module")
def own_server(browser, tmp_path_factory):
    allowed = tmp_path_factory.mktemp("shelf")
    (allowed / "june").mkdir()
    for name in ("radar.nc", "gauges.nc"):
        shutil.copy(TEMPLATES / name, allowed / "june")
    with served(TEMPLATES / "study.toml", "--allow-folder", allowed) as running:
        yield running


def drop(tab, files):
    tab.page.locator(".drop").evaluate(
        DROP, [[name, base64.b64encode(content).decode()] for name, content in files.items()]
    )


def sees(tab, words):
    expect(tab.page.get_by_text(words).first).to_be_visible()


def download(tab, result, form):
    tab.field("Result").select_option(label=result)
    tab.field("Format").select_option(label=form)
    with tab.page.expect_download() as coming:
        tab.press("Download")
    sees(tab, f"Saved {coming.value.suggested_filename}")
    return coming.value.path()


def test_from_dropped_files_to_an_overview_and_its_downloads(visit, own_server):
    tab = visit(ADD, at=own_server)
    files = {
        name: (TEMPLATES / name).read_bytes() for name in ("radar.nc", "gauges_wide.csv", "outline.geojson")
    }
    drop(tab, files | {"../<b>photo.jpg": np.random.default_rng(0).bytes(4_000_000)})
    sees(tab, "No position is given for Bridge")
    sees(tab, "_b_photo.jpg: it is not data in a known format")
    drop(tab, {"stations.csv": (TEMPLATES / "stations.csv").read_bytes()})
    expect(tab.page.get_by_role("button", name="Save and open")).to_be_disabled()
    tab.field(UNIT).select_option(label="Inches in each step")
    sees(tab, "Check the units")
    tab.field(UNIT).select_option(label="mm in each step")
    sees(tab, "to 12 mm at 007")
    expect(tab.page.get_by_text("Check the units")).to_have_count(0)
    tab.field("Name").fill("<b>Ours</b>")
    with tab.redrawing():
        tab.press("Save and open")
    tab.wait_until(lambda: tab.link()["page"] == "overview")
    assert tab.map_codes().size == 12 * 16
    expect(tab.field("Study").locator("option:checked")).to_have_text("<b>Ours</b>")

    tab.press("Downloads")
    expected = open_study(TEMPLATES / "study.toml").estimate()["rain"]
    written = xr.load_dataset(download(tab, "Best estimate", "NetCDF"), engine="netcdf4")
    np.testing.assert_allclose(written["rain"], expected, atol=1e-4)
    with rasterio.open(download(tab, "Best estimate", "GeoTIFF")) as image:
        np.testing.assert_allclose(image.read(1)[::-1], expected[0], atol=1e-4)
        assert image.tags()["title"] == "<b>Ours</b>"


def test_from_a_folder_on_the_server(visit, own_server):
    tab = visit(ADD, at=own_server)
    shelf = tab.field("Or use what is on the server")
    shelf.select_option(index=1)
    expect(shelf.locator("option")).to_have_count(4)
    tab.press("Add")
    sees(tab, "The study is ready to save")
    sees(tab, "5 gauges")
    with tab.redrawing():
        tab.press("Save and open")
    tab.wait_until(lambda: tab.link()["study"].startswith("my-study") and tab.link()["page"] == "overview")
