"""The way round a long record: a chart of all of it to brush, its storms to pick from, and two dates."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import SelectionGeometry
from bokeh.models import BoxAnnotation, BoxSelectTool, ColumnDataSource, Range1d, WheelZoomTool
from bokeh.plotting import figure

from rainspread.model.times import Period, format_instant, parse_instant
from rainspread.prepare.storms import Storm
from rainspread_dashboard.parts.fold import IN_SIDEBAR
from rainspread_dashboard.plots.theme import lettering
from rainspread_dashboard.plots.words import WallClock, rounded
from rainspread_dashboard.state.glance import Glance
from rainspread_dashboard.state.visitor import Visitor

_OTHER = "Choose a storm…"
_BESIDE = ".bk-input-group { flex-direction: row; align-items: center; } label { flex: 0 0 42px; }"
_HINT = "Drag across the chart to choose a period, and scroll on it to zoom. Storms are ranked by unadjusted rain."


class Navigator:
    """Its times are on the study's clock as that stands at the period's start."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self._shown: tuple[Glance, WallClock, Period] | None = None
        self._bars = ColumnDataSource({"left": [], "right": [], "top": []}, name="record")
        self._brush = BoxAnnotation(fill_color=visitor.theme.muted, fill_alpha=0.25, line_alpha=0.8)
        self._times = Range1d(0, 1)
        self._storms = pn.widgets.Select(label="Storm", description=_HINT, **IN_SIDEBAR)
        self._dates = [
            pn.widgets.TextInput(label=label, stylesheets=[_BESIDE], **IN_SIDEBAR) for label in ("From", "To")
        ]
        self._storms.param.watch(self._picked, "value")
        for field in self._dates:
            field.param.watch(self._typed, "value")
        self.panels = [pn.pane.Bokeh(self._chart(), **IN_SIDEBAR), self._storms, *self._dates]

    def show(self, glance: Glance, clock: WallClock, period: Period) -> None:
        before, self._shown = self._shown, None  # so that the widgets' changes are not taken for choices
        # Enter in a text field reaches here without the document's lock, which Bokeh's own models need.
        if before is None or before[:2] != (glance, clock):
            self._visitor.on_loop(partial(self._draw, glance, clock))
        edges = {"left": _milliseconds(period.start, clock), "right": _milliseconds(period.end, clock)}
        self._visitor.on_loop(partial(self._brush.update, **edges))
        listed = {
            f"{rank}. {_words(storm, clock)}": str(own) for rank, (storm, own) in enumerate(glance.storms, 1)
        }
        asked = str(self._visitor.view.settings.period)
        chosen = asked if asked in listed.values() else ""
        record = self._visitor.record
        area = record.holds.catchments.get(glance.area, glance.area) if record else glance.area
        self._storms.param.update(options={_OTHER: ""} | listed, value=chosen, label=f"Storms: {area}")
        for field, time in zip(self._dates, (period.start, period.end), strict=True):
            field.value = f"{time + clock.offset:%Y-%m-%d %H:%M}"
        self._shown = glance, clock, period

    def _chart(self) -> Any:
        theme = self._visitor.theme
        brush, zoom = (
            BoxSelectTool(dimensions="width"),
            WheelZoomTool(dimensions="width", maintain_focus=False),
        )
        chart: Any = figure(
            height=76,
            sizing_mode="stretch_width",
            x_axis_type="datetime",
            x_range=self._times,
            y_axis_location=None,
            tools=[brush, zoom],
            toolbar_location=None,
            min_border=2,
        )
        chart.update(background_fill_color=theme.card, border_fill_alpha=0, outline_line_color=None)
        chart.toolbar.update(active_drag=brush, active_scroll=zoom)
        bars = chart.quad("left", "right", "top", 0, source=self._bars, color=theme.ink, line_width=1)
        bars.update(selection_glyph=None, nonselection_glyph=None)
        chart.y_range.start, chart.grid.visible, chart.xaxis.ticker.desired_num_ticks = 0, False, 3
        chart.xaxis[0].update(
            minor_tick_line_color=None, **lettering("major_label", theme.muted, theme.size(10))
        )
        chart.xaxis.formatter.update(days="%e %b", months="%b %Y", context=None)
        chart.add_layout(self._brush)
        chart.on_event(SelectionGeometry, self._brushed)
        return chart

    def _draw(self, glance: Glance, clock: WallClock) -> None:
        width, depths = glance.bar.total_seconds() * 1000, np.array(glance.depths)
        edges, wet = _milliseconds(glance.start, clock) + width * np.arange(len(depths) + 1), depths > 0
        self._bars.data = {"left": edges[:-1][wet], "right": edges[1:][wet], "top": depths[wet]}
        self._times.update(start=edges[0], end=edges[-1], bounds=(edges[0], edges[-1]))

    def _picked(self, event: Any) -> None:
        if self._shown and event.new:
            self._visitor.change({"period": event.new})

    def _brushed(self, event: Any) -> None:
        if self._shown and event.final:
            step, offset = self._visitor.view.settings.step, self._shown[1].offset
            start, end = sorted(pd.Timestamp(event.geometry[x], unit="ms") - offset for x in ("x0", "x1"))
            self._visitor.change({"period": str(Period(start.floor(step), end.floor(step) + step))})

    def _typed(self, event: Any) -> None:
        """A date that passes the other takes that along, so that either can be typed first."""
        if not self._shown:
            return None
        _, clock, old = self._shown
        try:
            time = parse_instant(event.new) - clock.offset
        except ValueError:
            return self._visitor.change(
                {"period": f"{event.new}/{format_instant(old.end)}"}
            )  # refused in words
        length = old.end - old.start
        if event.obj is self._dates[0]:
            period = Period(time, old.end if time < old.end else time + length)
        else:
            period = Period(old.start if old.start < time else time - length, time)
        return self._visitor.change({"period": str(period)})


def _milliseconds(time: pd.Timestamp, clock: WallClock) -> float:
    return (time + clock.offset).timestamp() * 1000


def _words(storm: Storm, clock: WallClock) -> str:
    day = storm.peak_time + clock.offset
    flow = "" if storm.peak_flow_m3s is None else f", {rounded(storm.peak_flow_m3s)} m³/s"
    return f"{day.day} {day:%b %Y}: {rounded(storm.total_mm)} mm, {rounded(storm.peak_mm_h)} mm/h{flow}"
