"""Each page's link to its part of the manual."""

from typing import Any

from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.view import View

SECTIONS = {
    "overview": "catchments.md#what-a-page-is-about",
    "data": "your-data.md",
    "data/gauges": "rainfall.md#quality-control",
    "data/alignment": "rainfall.md#alignment",
    "data/edit": "catchments.md#edit-a-study",
    "rainfall": "rainfall.md#the-best-estimate",
    "rainfall/spread": "rainfall.md#the-spread",
    "rainfall/next": "rainfall.md#the-next-gauge",
    "forecast": "forecasts.md",
    "forecast/model": "weather-models.md",
    "water": "rivers.md",
    "water/calibration": "rivers.md#calibration",
    "water/sewer": "water.md#sewers",
    "water/aquifer": "water.md#aquifer",
    "water/well": "water.md#wells",
    "water/doubt": "water.md#where-the-uncertainty-comes-from",
    "water/drawn": "catchments.md#a-catchment-from-terrain",
    "skill": "scores.md",
    "skill/model": "weather-models.md",
    "skill/rainfall": "rainfall.md#judging-the-methods",
    "skill/rivers": "rivers.md#reforecasts",
    "briefing": "briefings.md",
}
"""By page, or by page and tab."""


def manual_link(view: View) -> Any:
    section = SECTIONS.get(f"{view.page}/{getattr(view.options, 'tab', '')}", SECTIONS[view.page])
    link = markup.html('<a href="manual/{}" target="_blank">This page in the manual</a>', section)
    return text_pane(link, margin=(8, 0))
