"""A well with a record: a Pastas model of its level, judged on later readings."""

import numpy as np
from markupsafe import Markup

from rainspread.model.rain import times_of
from rainspread.model.times import DAY
from rainspread.runs.graph import Run
from rainspread.runs.stages import groundwater, inputs
from rainspread.water.site_rain import site_rain
from rainspread_dashboard.pages.page import Sheet
from rainspread_dashboard.pages.water.layout import FULL, Choices, tab_sheet
from rainspread_dashboard.pages.water.options import PageOptions
from rainspread_dashboard.parts.cards import TextCard
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import control
from rainspread_dashboard.plots import markup, phrases
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.hydrographs import UTC, Hydrograph, RainBars, hydrograph
from rainspread_dashboard.plots.words import rounded
from rainspread_dashboard.state.visitor import Visitor

_HINT = (
    "Pastas fits the level to rain and evaporation. The bands show the uncertainty in the rain alone, "
    "so readings outside them point to what the model leaves out."
)


def build(visitor: Visitor) -> Sheet:
    wells = Choices(visitor, "well", _wells, 210)
    chart = ChartCard(
        "Water level",
        _chart,
        hydrograph,
        visitor.theme,
        tools=[control(visitor, "recharge", width=190, css_classes=["unlabelled"]), wells.widget],
        hint=_HINT,
        height=FULL,
    )
    return tab_sheet(TextCard("", _headline), [(1, [chart])], choices=[wells])


def _wells(run: Run, _options: PageOptions) -> tuple[dict[str, str], str]:
    return {name: name for name in run[inputs.observations].systems.wells}, run[
        groundwater.well_fit
    ].well.name


def _headline(run: Run, _options: PageOptions) -> Markup:
    fit = run[groundwater.well_fit]
    low, high = np.quantile(run[groundwater.well_heads].values, [0.05, 0.95], axis=0)
    template = "Errors in the rain leave the level at {} uncertain by about <b>{} cm</b>."
    scores = (
        f"The Nash-Sutcliffe efficiency, where 1 is perfect, is {phrases.score(fit.fit.nse)} on the {fit.fit.steps:,} "
        f"readings fitted, and {phrases.score(fit.validation.nse)} on {fit.validation.steps:,} later ones."
    )
    return phrases.headline(
        markup.html(template, fit.well.name, rounded(100 * np.median(high - low))), scores
    )


def _chart(run: Run, options: PageOptions) -> Hydrograph:
    fit, heads = run[groundwater.well_fit], run[groundwater.well_heads]
    fan = Fan.of(
        heads, UTC, quantity="Head", unit="m", observed=fit.measured.to_numpy(), with_members=options.members
    )
    ends = times_of(heads)
    rain = site_rain(fit.recorded_rain.reindex(ends).to_numpy()[:, None], ends, DAY, [""]).isel(site=0)
    marks = {"Judged from here": fit.fit_until} if fit.validation.steps else {}
    return Hydrograph(fan, RainBars.of(rain), marks=marks, from_zero=False)
