"""Finding one's way round a record of several storms."""

import pandas as pd

from rainspread import open_study


def test_a_long_record_opens_on_its_largest_storm_and_others_are_picked_brushed_or_typed(visit, data):
    storms = open_study("gothenburg").storms()["storms"]
    tab = visit("?study=gothenburg&page=data&members=2")
    assert tab.link()["period"] == storms[0]["period"]
    with tab.redrawing():
        tab.page.get_by_label("Storms:").select_option(index=3)
    assert tab.link()["period"] == storms[2]["period"]

    box, mouse = tab.page.locator("aside canvas").first.bounding_box(), tab.page.mouse
    with tab.redrawing():
        mouse.move(box["x"] + 0.27 * box["width"], box["y"] + 20)
        mouse.down()
        mouse.move(box["x"] + 0.48 * box["width"], box["y"] + 20, steps=5)
        mouse.up()
    start, end = map(pd.Timestamp, tab.link()["period"].split("/"))
    assert (start.day, end.day) == (24, 25)  # the record runs from 22 to 30 July

    tab.enter("From", "2015-07-23 08:00")
    assert tab.link()["period"] == f"2015-07-23T06:00/{end:%Y-%m-%dT%H:%M}"  # Swedish summer time
