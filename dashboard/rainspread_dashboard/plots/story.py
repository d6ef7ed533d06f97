"""The briefing's charts. Their labels ask for no knowledge of ensembles."""

from dataclasses import dataclass

import holoviews as hv
import numpy as np
import pandas as pd

from rainspread.model.catchments import WarningLevel
from rainspread.scores import Reliability
from rainspread_dashboard.plots.fans import Fan, fan_layers, over_time
from rainspread_dashboard.plots.theme import FONT, Theme, finished

_PLAIN_LABELS = {"90 % of members": "Likely range", "Median": "Middle"}
_LEFT_OUT = ("50 %", "Members", "True rain")
_MOST_PAIRS = 3000


@dataclass(frozen=True)
class River:
    fan: Fan
    measured: pd.Series
    """On its own clock, from some time before the fan."""
    later_label: str
    levels: tuple[WarningLevel, ...]


@dataclass(frozen=True)
class Worth:
    """Relative value by the ratio of cost to loss, and at the user's own."""

    cost_ratios: np.ndarray
    values: np.ndarray
    own_ratio: float
    own_value: float


def plain_fan_chart(fan: Fan, theme: Theme, *, stepped: bool = False) -> hv.Overlay:
    return over_time(hv.Overlay(_plain_layers(fan, theme, stepped)), fan, theme)


def river_chart(river: River, theme: Theme) -> hv.Overlay:
    fan = river.fan
    times, flows = fan.clock.local(pd.DatetimeIndex(river.measured.index)), river.measured.to_numpy()
    start, end = fan.clock.local(pd.DatetimeIndex([fan.ends[0] - fan.step, fan.ends[-1]]))
    known, left = times <= start, min([start, *times[:1]])
    so_far = hv.Curve((times[known], flows[known]), "time", "value", label="Measured so far")
    later = hv.Scatter((times[~known], flows[~known]), "time", "value", label=river.later_label)
    heights, names = [level.flow_m3s for level in river.levels], [level.name for level in river.levels]
    lines = np.tile([left, end, end], len(heights)), np.outer(heights, [1, 1, np.nan]).ravel()
    labels = hv.Labels((np.full(len(names), left), heights, names), ["time", "value"], "name")
    layers = [
        so_far.opts(color=theme.ink, line_width=2),
        *_plain_layers(fan, theme, False),
        later.opts(color=theme.observed, size=6 if len(times) < 100 else 3),
        hv.Curve(lines, "time", "value").opts(color=theme.warning, line_width=1.2, line_dash="dashed"),
        labels.opts(
            text_align="left", text_baseline="bottom", text_color=theme.warning, text_font={"value": FONT},
            text_font_size=f"{theme.size(12)}px",
        ),
    ]  # fmt: skip
    return over_time(hv.Overlay(layers), fan, theme)


def gauge_scatter(pairs: tuple[np.ndarray, np.ndarray], theme: Theme) -> hv.Overlay:
    """Readings, and the estimate made without each."""
    wet = np.flatnonzero(pairs[0] + pairs[1] > 0)
    read, estimated = (values[wet[:: -(-len(wet) // _MOST_PAIRS) or 1]] for values in pairs)
    points = hv.Scatter((read, estimated), "x", "y").opts(
        color=theme.accent,
        alpha=0.45,
        size=5,
        hover_tooltips=[("Gauge", "@x{0.0} mm"), ("Estimate", "@y{0.0} mm")],
    )
    top = float(max(read.max(initial=1), estimated.max(initial=1)))
    return finished(
        _perfect(top, theme) * points, theme, xlabel="The gauge read (mm)", ylabel="We estimated (mm)"
    )


def promise_chart(kept: Reliability, theme: Theme) -> hv.Overlay:
    columns = 100 * kept.forecast, 100 * kept.observed, kept.cases
    line = hv.Curve(columns[:2], "x", "y").opts(color=theme.accent, line_width=2)
    tooltips = [("Chance given", "@x{0} %"), ("It came", "@y{0} %"), ("Occasions", "@cases{0,0}")]
    points = hv.Scatter(columns, "x", ["y", "cases"]).opts(
        color=theme.accent, size=8, hover_tooltips=tooltips
    )
    labels = {"xlabel": "The chance given (%)", "ylabel": "How often it came (%)"}
    return finished(_perfect(100, theme) * line * points, theme, **labels)


def value_chart(worth: Worth, theme: Theme) -> hv.Overlay:
    tooltips = [("Cost", "@x{0} % of the loss"), ("Value", "@y{0} %")]
    curve = hv.Curve((100 * worth.cost_ratios, 100 * worth.values), "x", "y", label="Acting on the forecast")
    own = [(100 * worth.own_ratio, 100 * worth.own_value)] if np.isfinite(worth.own_value) else []
    layers = [
        hv.Curve([(0, 0), (100, 0)], "x", "y").opts(color=theme.muted, line_width=1),
        curve.opts(color=theme.accent, line_width=2.5, hover_tooltips=tooltips),
        hv.Scatter(own, "x", "y", label="Your figures").opts(
            color=theme.observed, size=14, hover_tooltips=tooltips
        ),
    ]
    labels = {"xlabel": "Cost of acting, as a share of the loss (%)", "ylabel": "Relative value (%)"}
    return finished(hv.Overlay(layers), theme, xlim=(0, 100), ylim=(-25, 100), **labels)


def _plain_layers(fan: Fan, theme: Theme, stepped: bool) -> list[hv.Element]:
    layers = [layer for layer in fan_layers(fan, theme, stepped=stepped) if layer.label not in _LEFT_OUT]
    return [layer.relabel(_PLAIN_LABELS.get(layer.label, layer.label)) for layer in layers]


def _perfect(top: float, theme: Theme) -> hv.Curve:
    line = hv.Curve([(0, 0), (top, top)], "x", "y", label="Perfect")
    return line.opts(color=theme.muted, line_width=1, line_dash="dashed")
