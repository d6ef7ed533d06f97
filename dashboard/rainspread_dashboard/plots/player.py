"""The time player. It is Bokeh models and scripts alone, so it plays with no server."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import Button, ColumnDataSource, CustomJS, Div, Row, Select, Slider, Span

from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.plots.words import WallClock

_SPEEDS = [("2", "Slow"), ("5", "Steady"), ("12", "Fast"), ("30", "Fastest")]
_PLAY = """
const stop = () => {
    clearInterval(button._timer)
    button._timer = null
    button.label = "Play"
}
if (cb_obj !== speed && button._timer) {
    stop()
    rest.data = {frame: [slider.value], at: [Date.now()]}
} else if (cb_obj !== speed || button._timer) {
    stop()
    button.label = "Pause"
    button._timer = setInterval(() => {
        if (slider.document == null) stop()
        else slider.value = (slider.value + 1) % timeline.data.label.length
    }, 1000 / Number(speed.value))
}
"""
_SHOW = """
if (cb_obj === timeline) slider.value = timeline.data.opens.indexOf(1)
label.text = timeline.data.label[slider.value] ?? ""
"""
_MOVE_CURSOR = "cursor.location = timeline.data.cursor[slider.value]"


@dataclass(frozen=True)
class Timeline:
    labels: tuple[str, ...]
    cursors: tuple[float, ...]
    """Where each frame lies on a chart's time axis, in milliseconds."""

    @classmethod
    def of_steps(cls, ends: pd.DatetimeIndex, step: pd.Timedelta, clock: WallClock) -> "Timeline":
        return cls(
            tuple(clock.interval(end, step) for end in ends), _milliseconds(clock.local(ends - step / 2))
        )

    @classmethod
    def of_instants(cls, times: pd.DatetimeIndex, clock: WallClock, labels: Sequence[str] = ()) -> "Timeline":
        return cls(tuple(labels or map(clock.instant, times)), _milliseconds(clock.local(times)))


class Player:
    """The server hears only where it comes to rest, through `rest`."""

    def __init__(self) -> None:
        self.timeline = Timeline(("",), (0.0,))
        self.frame = 0
        """The frame at which it last rested."""
        self.rest = ColumnDataSource({"frame": [0], "at": [0]})
        self.slider = Slider(start=0, end=1, value=0, show_value=False, syncable=False, name="player")
        self.slider.update(
            sizing_mode="stretch_width", align="center", margin=(0, 12), tooltips=False, title="Time"
        )
        self._source = ColumnDataSource({"label": [""], "cursor": [0.0], "opens": [1]})
        self._label = Div(syncable=False, align="center", margin=(0, 8, 0, 0), css_classes=["player-time"])
        self._label.render_as_text = True
        button = Button(label="Play", syncable=False, width=62, margin=0, button_type="primary")
        speed = Select(options=_SPEEDS, value="5", syncable=False, width=88, margin=0, name="speed")
        speed.update(title="Speed", css_classes=["unlabelled"])
        self.controls = Row(button, self.slider, self._label, speed, sizing_mode="stretch_width")
        for control in (button, self.slider, speed):
            control.css_classes = [*control.css_classes, "not-printed"]
        self._followers: dict[object, CustomJS] = {}

        parts = {"slider": self.slider, "rest": self.rest}
        play = CustomJS(
            code=_PLAY, args={**parts, "button": button, "speed": speed, "timeline": self._source}
        )
        button.js_on_event("button_click", play)
        speed.js_on_change("value", play)
        report = "rest.data = {frame: [slider.value], at: [Date.now()]}"
        self.slider.js_on_change("value_throttled", CustomJS(code=report, args=parts))
        self.follow(self, _SHOW, label=self._label)

    def load(self, timeline: Timeline, frame: int) -> None:
        """A new timeline opens at `frame`; the same one again plays on undisturbed."""
        if timeline != self.timeline:
            self.timeline, self.frame = timeline, frame
            size = len(timeline.labels)
            self.slider.update(end=max(size - 1, 1), value=frame, disabled=size < 2)
            self._label.text = timeline.labels[frame]
            opens = [int(number == frame) for number in range(size)]
            self._source.data = {
                "label": list(timeline.labels),
                "cursor": list(timeline.cursors),
                "opens": opens,
            }

    def follow(self, owner: object, code: str, **models: Any) -> CustomJS:
        """Run a script, which sees `slider` and `timeline`, at each new frame. It replaces its owner's last."""
        script = CustomJS(code=code, args={"slider": self.slider, "timeline": self._source, **models})
        self._followers[owner] = script
        for model, change in ((self.slider, "change:value"), (self._source, "change:data")):
            model.js_property_callbacks = {
                **model.js_property_callbacks,
                change: list(self._followers.values()),
            }
        return script

    def add_cursor(self, owner: object, figure: Any, theme: Theme) -> None:
        """A line on a chart's time axis that moves with the player."""
        cursor = Span(
            location=self.timeline.cursors[self.frame], dimension="height", syncable=False, name="cursor"
        )
        cursor.update(line_color=theme.ink, line_width=1, line_alpha=0.6, level="overlay")
        figure.add_layout(cursor)
        self.follow(owner, _MOVE_CURSOR, cursor=cursor)


def _milliseconds(times: np.ndarray) -> tuple[float, ...]:
    return tuple(times.astype("datetime64[ms]").astype(float).tolist())
