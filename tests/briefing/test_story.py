"""The story's sentences, against the numbers that Python gives for the same study."""

import re

import numpy as np
import panel as pn
import pytest

from rainspread import open_study
from rainspread.model.gauges import positions
from rainspread_dashboard.plots.words import rounded
from rainspread_dashboard.server.headless import HeadlessSession
from rainspread_dashboard.state.catalogue import Catalogue

pytestmark = pytest.mark.slow

ORIGIN = "2024-09-14T09:00"
SETTINGS = {"members": 20, "origin": ORIGIN, "lead": "30min"}


def told(study, chapter, **query):
    """All the words of a chapter."""
    query = {key: str(value) for key, value in query.items()} | {"page": "briefing", "view.chapter": chapter}
    session = HeadlessSession(Catalogue([str(study)]), query)
    assert session.settle(300)
    panes = session.shell.template._render_items["main"][0].select(pn.pane.HTML)
    return " ".join(
        " ".join(re.sub("<[^>]*>", " ", str(pane.object)) for pane in panes if pane.visible).split()
    )


def test_what_fell_is_the_median_catchment_total_of_the_period_and_up_to_the_origin():
    rain = open_study("demo").flow(members=20)["rain"].isel(site=0)
    whole, so_far = (
        rounded(np.median(part.sum("time"))) for part in (rain, rain.sel(time=slice(None, ORIGIN)))
    )
    text = told("demo", "fell", **SETTINGS)
    assert f"In the 24 hours to 15 Sep 00:00 UTC, about {whole} mm" in text
    assert f"By 14 Sep 09:00 UTC, ahead of the forecast that follows, about {so_far} mm" in text
    assert "Simulated data" in text


def test_what_may_come_counts_the_members_at_the_place():
    rain = open_study("demo").nowcast(**SETTINGS)["rain"]
    reaches = (rain >= 3).any("time").sum("member")
    observed = open_study("demo").source.load()
    grid, cells = (
        observed.radar.grid,
        np.argwhere((reaches == 7).values & rain.notnull().all(("member", "time")).values),
    )
    # A click beside a gauge would mean the gauge.
    gauges = np.concatenate(
        [np.column_stack(grid.cell_of(*positions(g.depth, grid).T)) for g in observed.gauges]
    )
    row, column = max(cells, key=lambda cell: np.hypot(*(gauges - cell).T).min())
    lon, lat = grid.unproject(rain["x"][column], rain["y"][row])
    text = told("demo", "coming", **SETTINGS, **{"view.lon": float(lon), "view.lat": float(lat)})
    hits = int(re.search(r"in (\d+) of the 20 possible outcomes", text)[1])
    assert abs(hits - 7) <= 2, "a point varies a little more than its cell"
    assert f"About {(hits + 1) // 2} in 10 chance that rain " in text


def test_the_rule_for_acting_is_scored_on_the_studys_hindcasts():
    text = told("demo", "decide", **SETTINGS, **{"view.cost": 1, "view.loss": 4, "hindcast.origins": 2})
    assert "1 in 4 or more" in text
    hits, false_alarms, misses, quiet = (
        int(count.replace(",", "")) for count in re.findall(r"(?:came|did not) ([\d,]+)", text)
    )
    blind, perfect = min(hits + misses, (hits + false_alarms + misses + quiet) / 4), (hits + misses) / 4
    assert f"saved {100 * (blind - (hits + false_alarms) / 4 - misses) / (blind - perfect):.0f} %" in text
    assert "From 2 forecasts" in text


@pytest.mark.parametrize(
    ("chapter", "said"),
    [("trust", "There are no scores for this study"), ("coming", "needs radar"), ("meaning", "Uncalibrated")],
)
def test_a_study_with_only_a_series_says_what_it_lacks(study_file, chapter, said):
    times = "\n".join(f"2024-06-01T{hour:02}:00Z,{hour % 5}" for hour in range(24))
    study_file.with_name("rain.csv").write_text(f"time,rain_mm\n{times}\n")
    study_file.write_text('format = 1\n[[catchments]]\nname = "Brook"\nseries = "rain.csv"\narea_km2 = 5\n')
    assert said in told(study_file, chapter)
