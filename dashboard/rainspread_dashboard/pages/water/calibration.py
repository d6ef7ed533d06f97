"""Fit the river model to measured flow, and see how it does on flow that it has not seen."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn
from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.rain import span_of, step_of, times_of
from rainspread.model.times import Period
from rainspread.runs.graph import Run
from rainspread.runs.stages import rivers
from rainspread.water.rivers.calibration import SiteCalibration
from rainspread.water.rivers.scores import FlowScores
from rainspread_dashboard.pages.page import Sheet, catchment_of, wall_clock
from rainspread_dashboard.pages.water.flows import flow_chart
from rainspread_dashboard.pages.water.layout import FULL, Column, tab_sheet
from rainspread_dashboard.pages.water.options import PageOptions
from rainspread_dashboard.pages.water.river import site_choices
from rainspread_dashboard.parts.cards import TextCard, stack, text_pane
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import control
from rainspread_dashboard.plots import markup, phrases
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.hydrographs import Hydrograph, RainBars, hydrograph
from rainspread_dashboard.plots.words import rounded
from rainspread_dashboard.state.visitor import Visitor

_SHARES = {"half": 1 / 2, "most": 2 / 3, "all": 1.0}
_FIT_SETTINGS = ("calibration", "step", "estimate", *rivers.MODEL_SETTINGS)
_UNDER_FORM = f"calc({FULL} - 62px)"
_CHART, _SCORES = f"calc({_UNDER_FORM} - 144px)", "132px"


def build(visitor: Visitor) -> Sheet:
    sites = site_choices(visitor)
    chart = ChartCard("The fit", _chart, hydrograph, visitor.theme, tools=[sites.widget], height=_CHART)
    row: list[Column] = [
        (1.65, [chart, TextCard("Scores", _scores, height=_SCORES)]),
        (1, [TextCard("Parameters", _parameters, height=_UNDER_FORM)]),
    ]
    sheet = tab_sheet(TextCard("", _headline), row, choices=[sites])
    headline, *rest = sheet.layout.objects
    return replace(sheet, layout=stack(headline, _Form(visitor).panel, *rest))


class _Form:
    """It starts and undoes a calibration, and keeps the settings of one in the workspace."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._said = visitor, text_pane("", "hint", align="end", margin=(0, 0, 7, 0))
        start, self._undo, self._keep = (
            pn.widgets.Button(label=label, on_click=act, align="end", margin=0)
            for label, act in (("Calibrate", self._calibrate), ("Undo", self._forget), ("Keep", self._save))
        )
        start.button_type = "primary"
        self._kept = pn.widgets.Select(label="Kept calibrations", width=200, margin=0)
        self._kept.param.watch(self._load, "value")
        keys = {"view.fit_on": 210, "calibration.objective": 190, "calibration.rain": 140}
        self.panel = pn.Row(
            *(control(visitor, key, width=width) for key, width in keys.items()),
            start, self._undo, self._keep, self._kept, self._said,
            sizing_mode="stretch_width", margin=0, styles={"gap": "10px"}, css_classes=["not-presented"],
        )  # fmt: skip
        visitor.listen("view", self._follow)
        self._follow()

    def _follow(self) -> None:
        view, catalogue = self._visitor.view, self._visitor.catalogue
        is_calibrated, kept = view.settings.calibration.period is not None, self._records()
        self._undo.visible, self._keep.visible = (
            is_calibrated,
            is_calibrated and catalogue.can_change(view.study),
        )
        chosen = next((name for name, settings in kept.items() if settings == self._settings()), "")
        options = {"None in use": ""} | {name: name for name in kept}
        self._kept.param.update(options=options, value=chosen, visible=bool(kept))
        self._said.object = ""

    def _records(self) -> dict[str, Any]:
        try:
            return self._visitor.catalogue.records(self._visitor.view.study, "calibration")
        except InputError:
            return {}

    def _settings(self) -> dict[str, Any]:
        """All that a fit rests on. The search is seeded, so they give the same fit again."""
        values = self._visitor.view.settings.flat()
        return {key: value for key, value in values.items() if key.partition(".")[0] in _FIT_SETTINGS}

    def _calibrate(self, _event: object) -> None:
        if record := self._visitor.record:
            self._visitor.change({"calibration.period": str(_period_to_fit(self._visitor, record.span))})

    def _forget(self, _event: object) -> None:
        self._visitor.change({"calibration.period": None})

    def _save(self, _event: object) -> None:
        view = self._visitor.view
        fit = view.settings.calibration
        name = f"{view.settings.river_model}, {fit.objective.upper()}, {fit.rain}, {fit.period}"
        try:
            self._visitor.catalogue.save_record(view.study, "calibration", name, self._settings())
            self._follow()
        except InputError as error:
            self._said.object = markup.fault(error)

    def _load(self, event: Any) -> None:
        if (settings := self._records().get(event.new)) and settings != self._settings():
            self._visitor.change(settings)


def _period_to_fit(visitor: Visitor, span: Period) -> Period:
    settings, choice = visitor.view.settings, visitor.view.values()["view.fit_on"]
    if choice == "shown":
        return settings.period or span
    return Period(span.start, (span.start + (span.end - span.start) * _SHARES[choice]).ceil(settings.step))


def _fitted(run: Run, options: PageOptions) -> SiteCalibration | None:
    """None until the visitor calibrates, and for a catchment with nothing to fit to."""
    site = catchment_of(run, options.site).name
    if run.settings.calibration.period is None:
        return None
    return next((fitted for fitted in run[rivers.calibration].sites if fitted.site == site), None)


def _headline(run: Run, options: PageOptions) -> Markup:
    catchment, fitted = catchment_of(run, options.site), _fitted(run, options)
    if "flow_m3s" not in catchment.series:
        remedy = "Give it a series with flow_m3s in the study file"
        raise InputError(run.source.label, f"{catchment.name} has no measured flow to fit to", remedy)
    if fitted is None:
        saved = run[rivers.river_models][catchment.name].calibrated
        state = "runs on a saved calibration" if saved else "is uncalibrated"
        aside = "Calibrate fits it to part of the measured flow, and judges it on the rest. Every page then uses the fit."
        return phrases.headline(markup.html("The river model of {} <b>{}</b>.", catchment.name, state), aside)
    is_judged = np.isfinite(fitted.validation.nse)
    template = "On flow that it {}, the model of {} reaches an efficiency of <b>{}</b>, where 1 is perfect."
    sentence = markup.html(
        template,
        "has not seen" if is_judged else "was fitted to",
        catchment.name,
        phrases.score((fitted.validation if is_judged else fitted.fit).nse),
    )
    period = wall_clock(run).period(
        run[rivers.calibration].options.period or span_of(run[rivers.calibration].rain)
    )
    return phrases.headline(sentence, f"Fitted on {period}, in {fitted.runs:,} runs of the model.")


def _chart(run: Run, options: PageOptions) -> Hydrograph:
    if (fitted := _fitted(run, options)) is None:
        past = PageOptions(members=options.members)
        return replace(
            flow_chart(run, past, run[rivers.river_flows], catchment_of(run, options.site)), levels={}
        )
    result = run[rivers.calibration]
    rain, (low, high), period = result.rain.sel(site=fitted.site), fitted.flow_range, result.options.period
    quantiles, ends = np.array([low, low, fitted.flow, high, high]), times_of(rain)
    fan = Fan(ends, step_of(rain), wall_clock(run), "Flow", "m³/s", quantiles, quantiles[:0], fitted.measured)
    marks = (
        {"Fitted": period.start} | ({"Not fitted": period.end} if period.end < ends[-1] else {})
        if period
        else {}
    )
    return Hydrograph(fan, RainBars.of(rain), marks=marks, one_model="Good parameter sets")


def _scores(run: Run, options: PageOptions) -> Markup:
    site = catchment_of(run, options.site).name
    if fitted := _fitted(run, options):
        found = {"Flow that was fitted": fitted.fit, "Flow that was not": fitted.validation}
    else:
        flows = run[rivers.river_flows]
        median = np.median(flows.flow.sel(site=site).values, axis=0)
        found = {"The period in view": FlowScores.of(median, flows.measured.sel(site=site).values)}
    rows = [
        (name, f"{own.steps:,}", phrases.score(own.nse), phrases.score(own.kge))
        for name, own in found.items()
    ]
    header = ("", "Steps", "Nash-Sutcliffe efficiency", "Kling-Gupta efficiency")
    return markup.table(header, rows)


def _parameters(run: Run, options: PageOptions) -> Markup:
    model = run[rivers.river_models][catchment_of(run, options.site).name]
    if not (fields := model.method.options.model_fields):
        return phrases.wanting(f"The model '{model.method.name}' keeps its parameters to itself.")
    rows = [
        (field.title, _number(values[0]), *([_range(values)] if model.calibrated else []))
        for field, values in zip(fields.values(), model.vectors.T, strict=True)
    ]
    header = ("", "Best", f"{len(model.vectors)} good sets") if model.calibrated else ("", "Value")
    return markup.html('<div class="snug">{}</div>', markup.table(header, rows))


def _number(value: float) -> str:
    if value >= 1e5:
        return f"{value:.1e}".replace("e+0", "e")
    return rounded(value, 3)


def _range(values: np.ndarray) -> str:
    return f"{_number(values.min())}–{_number(values.max())}" if np.ptp(values) else "fixed"
