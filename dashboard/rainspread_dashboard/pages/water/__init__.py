"""Water: what the uncertainty in the rain means for rivers, sewers and groundwater."""

from dataclasses import replace

from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.pages.water import aquifer, budget, calibration, drawn, river, sewer, well
from rainspread_dashboard.pages.water.files import DOWNLOADS
from rainspread_dashboard.pages.water.options import TABS, WHEN, PageOptions
from rainspread_dashboard.parts.cards import stack
from rainspread_dashboard.parts.controls import tab_row, tabs
from rainspread_dashboard.state.visitor import Visitor

_FORECAST_TOO = {"river": river.build, "sewer": sewer.build, "aquifer": aquifer.build, "drawn": drawn.build}
_BUILDERS = _FORECAST_TOO | {"well": well.build, "doubt": budget.build, "calibration": calibration.build}


def _build(visitor: Visitor) -> Sheet:
    tab = visitor.view.values()["view.tab"]
    sheet, when = _BUILDERS[tab](visitor), [tabs(visitor, "view.when", WHEN)] if tab in _FORECAST_TOO else []
    menu = tab_row(tabs(visitor, "view.tab", TABS), *when)
    return replace(sheet, layout=stack(menu, sheet.layout))


PAGE = Page(
    "water",
    "Water",
    _build,
    controls=("period", "step", "origin", "members", "river_model", "flow_lead", "later_rain"),
    advanced=(
        "period", "seed", "weather_model", "model_error", "parameter_doubt", "updating", "return_levels", "view.metres",
        "view.members", "view.window", "view.tiles",
        "lead", "sewer", "sewer_place", "estimate.method", "ensemble.method", "nowcast.method",
        "calibration", "pdm", "reservoirs", "snow",
    ),
    options=PageOptions,
    downloads=DOWNLOADS,
    laid_out_by=("tab", "when"),
)  # fmt: skip
