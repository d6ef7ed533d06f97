"""Rainfall: which correction to trust, whether its spread holds, and what a gauge is worth."""

import pandas as pd

from rainspread.model.gauges import sample_at
from rainspread.model.rain import like
from rainspread.runs.graph import Run
from rainspread.runs.stages import inputs, rainfall, skill
from rainspread.verify.ranking import Ranking
from rainspread_dashboard.pages.downloads import Download
from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.pages.rainfall import drop, fit, methods, next_gauge, spread
from rainspread_dashboard.pages.rainfall.options import TABS, PageOptions
from rainspread_dashboard.parts.controls import tabs
from rainspread_dashboard.state.visitor import Visitor

_BUILDERS = {
    "methods": methods.build,
    "fit": fit.build,
    "spread": spread.build,
    "drop": drop.build,
    "next": next_gauge.build,
}


def _build(visitor: Visitor) -> Sheet:
    return _BUILDERS[visitor.view.values()["view.tab"]](visitor, tabs(visitor, "view.tab", TABS))


def _ranking_rows(ranking: Ranking) -> pd.DataFrame:
    rows = [
        {"method": method, "score": name, **vars(score), "wet_pairs": ranking.pairs}
        for method, scores in ranking.scores.items()
        for name, score in scores.items()
    ]
    return pd.DataFrame(rows).set_index(["method", "score"])


def _pairs(run: Run, _options: PageOptions) -> pd.DataFrame:
    gauges = skill.judges(run)
    depths = {
        "gauge_mm": gauges.depth,
        "radar_mm": sample_at(run[inputs.radar_depth], gauges),
        "left_out_mm": run[rainfall.estimate].left_out,
    }
    return pd.DataFrame({name: depth.to_series() for name, depth in depths.items()})


def _diagnostics(run: Run, _options: PageOptions) -> pd.DataFrame:
    found = run[skill.error_diagnostics]
    tables = {
        "error_mm by share": found.quantiles_mm,
        "tau by km": found.tau,
        "correlation by hours": found.autocorrelation,
    }
    return pd.concat(tables, names=["diagnostic", "at"])


PAGE = Page(
    "rainfall",
    "Rainfall",
    _build,
    controls=("period", "step", "estimate.method", "ensemble.method", "validation"),
    advanced=("period", "split_at", "members", "seed", "cell_km", "accumulation", "satellite", "checks"),
    options=PageOptions,
    laid_out_by=("tab",),
    downloads=(
        Download("Best estimate", lambda run, _: run[rainfall.estimate].rain, "maps"),
        Download("The method compared", methods.other_rain, "maps"),
        Download("Their difference", methods.difference, "maps"),
        Download("Members", lambda run, _: run[rainfall.ensemble], "members"),
        Download(
            "Spread",
            lambda run, _: like(run[rainfall.error_model].centre, run[rainfall.error_model].spread()),
            "maps",
        ),
        Download("Ranking of estimates", lambda run, _: _ranking_rows(run[skill.estimate_ranking]), "table"),
        Download("Ranking of ensembles", lambda run, _: _ranking_rows(run[skill.ensemble_ranking]), "table"),
        Download("Gauge, radar and estimate pairs", _pairs, "table"),
        Download("Variogram", fit.variogram_rows, "table"),
        Download("Error diagnostics", _diagnostics, "table"),
        Download("Change from dropping gauges", drop.changes, "maps"),
        Download(
            "Gain from another gauge", lambda run, options: next_gauge.plan(run, options).reduction, "maps"
        ),
        Download("Places for new gauges", next_gauge.site_rows, "table"),
    ),
)
