"""Data: what the study holds, which gauges to believe, and how they line up with the radar."""

from typing import Any

import pandas as pd

from rainspread.runs.graph import Run
from rainspread.runs.stages import inputs
from rainspread.runs.stages.alignment import storm_type
from rainspread_dashboard.pages.data import alignment, gauges, sources
from rainspread_dashboard.pages.data.add_study import add_study_panel
from rainspread_dashboard.pages.data.edit_study import edit_study_panel
from rainspread_dashboard.pages.data.options import TABS, PageOptions
from rainspread_dashboard.pages.downloads import Download
from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.parts.cards import stack
from rainspread_dashboard.parts.controls import tab_row, tabs
from rainspread_dashboard.state.visitor import Visitor


def _add(visitor: Visitor, menu: Any) -> Sheet:
    return Sheet(stack(tab_row(menu), add_study_panel(visitor)), [])


def _edit(visitor: Visitor, menu: Any) -> Sheet:
    return Sheet(stack(tab_row(menu), edit_study_panel(visitor)), [])


_BUILDERS = {
    "sources": sources.build,
    "gauges": gauges.build,
    "alignment": alignment.build,
    "edit": _edit,
    "add": _add,
}


def _build(visitor: Visitor) -> Sheet:
    return _BUILDERS[visitor.view.values()["view.tab"]](visitor, tabs(visitor, "view.tab", TABS))


def _flag_rows(run: Run, _options: PageOptions) -> pd.DataFrame:
    rows = [
        (
            flag.gauge,
            flag.fault,
            flag.reason,
            " ".join(map(str, flag.spans)),
            run.settings.checks.overrules(flag),
        )
        for flag in run[inputs.findings].flags
    ]
    return pd.DataFrame(rows, columns=["gauge", "fault", "reason", "periods", "overruled"]).set_index("gauge")


def _offsets(run: Run, options: PageOptions) -> pd.DataFrame:
    return pd.DataFrame({"correlation": alignment.clock_offset(run, options).correlation}).rename_axis(
        "offset_minutes"
    )


PAGE = Page(
    "data",
    "Data",
    _build,
    controls=("period", "step", "accumulation"),
    advanced=("period", "clock_offset_minutes", "checks"),
    options=PageOptions,
    laid_out_by=("tab",),
    downloads=(
        Download("Raw radar", lambda run, _: run[inputs.radar_depth], "maps"),
        Download("Checked gauge readings", lambda run, _: run[inputs.gauge_depth].depth, "table"),
        Download("Gauge flags", _flag_rows, "table"),
        Download(
            "Gauge and radar totals",
            lambda run, options: gauges.totals(run, options).table.set_index("name"),
            "table",
        ),
        Download("Coverage", lambda run, _: pd.DataFrame(sources.known_shares(run)), "table"),
        Download(
            "Convective share",
            lambda run, _: run[storm_type].share.rename_axis("time").to_frame("share"),
            "table",
        ),
        Download("Correlation by clock offset", _offsets, "table"),
        Download(
            "Correlation by displacement",
            lambda run, options: alignment.displaced(run, options).surface,
            "table",
        ),
    ),
)
