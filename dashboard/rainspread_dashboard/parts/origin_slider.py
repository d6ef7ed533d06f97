"""The sidebar's control for the time that a forecast starts from."""

import pandas as pd
import panel as pn

from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.words import WallClock
from rainspread_dashboard.state.visitor import Visitor


class OriginSlider:
    """It has a notch for each scan of the period."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._times = visitor, pd.DatetimeIndex([])
        self._words = text_pane()
        self._slider = pn.widgets.IntSlider(
            label="Forecast origin", start=0, end=1, value=0, show_value=False, tooltips=False, disabled=True,
            css_classes=["origin"], sizing_mode="stretch_width", margin=(2, 8, 12, 8),
        )  # fmt: skip
        self._slider.param.watch(lambda event: self._describe(self._times[event.new]), "value")
        self._slider.param.watch(
            lambda event: visitor.change({"origin": self._times[event.new]}), "value_throttled"
        )
        self.panels = [self._words, self._slider]
        for topic in ("view", "record", "status"):
            visitor.listen(topic, self._update)
        self._shown_for: object = ()
        self._update()

    def _update(self) -> None:
        record, picture, settings = self._visitor.record, self._visitor.picture, self._visitor.view.settings
        time = settings.origin or (picture.origin if picture else None)
        # A status comes several times a second, and must not pull the handle from a person's hand.
        if self._shown_for == (wanted := (record, settings.period, time)):
            return
        self._shown_for = wanted
        if record and record.scan_step:
            period = record.span.overlap(settings.period or record.span) or record.span
            last = period.end + (record.span.end - period.end) % record.scan_step
            count = max((last - period.start) // record.scan_step, 2)
            self._times = pd.date_range(end=last, periods=count, freq=record.scan_step)
            notch = min(int(self._times.searchsorted(time)), count - 1) if time else 0
            self._slider.param.update(end=count - 1, value=notch, disabled=False)
        self._describe(time)

    def _describe(self, time: pd.Timestamp | None) -> None:
        record, period = self._visitor.record, self._visitor.view.settings.period
        clock = WallClock.over(record.about.timezone, period or record.span) if record else None
        words = clock.instant(time) if clock and time else "Just before the heaviest rain"
        self._words.object = markup.html(
            '<div class="label">Forecast from</div><div class="period">{}</div>', words
        )
