"""A catchment that the visitor draws, corner by corner, and the flow that an uncalibrated model gives it."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource
from markupsafe import Markup

from rainspread.runs import water_results as results
from rainspread.runs.graph import Run
from rainspread.runs.stages import inputs, rivers
from rainspread_dashboard.pages.page import Sheet
from rainspread_dashboard.pages.water.flows import flow_chart, flow_headline, flow_peaks, peaks_card
from rainspread_dashboard.pages.water.grounds import total_rain
from rainspread_dashboard.pages.water.layout import FULL, LOWER, UPPER, NothingToShow, tab_sheet
from rainspread_dashboard.pages.water.options import PageOptions, is_ahead
from rainspread_dashboard.parts.cards import TextCard
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.map import MapCard
from rainspread_dashboard.plots.hydrographs import Hydrograph, hydrograph
from rainspread_dashboard.plots.peaks import Peaks
from rainspread_dashboard.plots.phrases import headline
from rainspread_dashboard.plots.words import rounded
from rainspread_dashboard.state.visitor import Visitor

_UNCALIBRATED = "Uncalibrated: trust the spread more than the size."


class _DrawingMap:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._outline = visitor, ColumnDataSource({"x": [], "y": []})
        buttons = [
            pn.widgets.Button(label=label, on_click=act, margin=0, css_classes=["not-presented"])
            for label, act in (
                ("Undo a corner", lambda _: self._set(self._corners[:-2])),
                ("Start again", lambda _: self._set(())),
            )
        ]
        self.card = MapCard(
            "Click its corners",
            lambda run, options: total_rain(run, options, visitor.theme),
            visitor.theme,
            on_click=lambda lon, lat: self._set((*self._corners, round(lon, 4), round(lat, 4))),
            on_figure=self._add_outline,
            then=lambda _: self._follow(),
            tools=buttons,
            height=FULL,
        )
        visitor.listen("view", self._follow)

    @property
    def _corners(self) -> tuple[float, ...]:
        return self._visitor.view.settings.drawn

    def _set(self, corners: tuple[float, ...]) -> None:
        self._visitor.change({"drawn": list(corners)})

    def _add_outline(self, figure: Any) -> None:
        theme = self._visitor.theme
        self._outline = ColumnDataSource({"x": [], "y": []}, name="drawn outline")
        figure.patch(source=self._outline, color=theme.observed, fill_alpha=0.22, line_width=2.5)
        figure.scatter(source=self._outline, size=9, color=theme.observed, line_color=theme.card)

    def _follow(self) -> None:
        if ground := self.card.ground:
            x, y = ground.grid.project(*np.reshape(self._corners, (-1, 2)).T)
            self._outline.data = {"x": x, "y": y}


def build(visitor: Visitor) -> Sheet:
    flow = ChartCard("Flow from the drawn catchment", _hydrograph, hydrograph, visitor.theme, height=UPPER)
    charts = [flow, peaks_card(_peaks, visitor.theme, LOWER)]
    return tab_sheet(TextCard("", _headline), [(1, [_DrawingMap(visitor).card]), (1.15, charts)])


def _is_drawn(run: Run) -> bool:
    return len(run.settings.drawn) >= 6


def _headline(run: Run, options: PageOptions) -> Markup:
    if not _is_drawn(run):
        inputs.radar_record(run)
        sentence = (
            "Click three or more corners on the map, and see what the rain would make of that catchment."
        )
        return headline(sentence, "Each further click adds a corner. The link keeps what you draw.")
    place = f"from your {rounded(run[rivers.drawn_catchment].area_km2)} km²"
    return flow_headline(
        run, options, results.drawn_flows(run, is_ahead(options)), rivers.DRAWN, place, _UNCALIBRATED
    )


def _hydrograph(run: Run, options: PageOptions) -> Hydrograph:
    return flow_chart(run, options, results.drawn_flows(run, is_ahead(options)), run[rivers.drawn_catchment])


def _peaks(run: Run, options: PageOptions) -> Peaks:
    if not _is_drawn(run):
        raise NothingToShow
    return flow_peaks(run, options, results.drawn_flows(run, is_ahead(options)), rivers.DRAWN)
