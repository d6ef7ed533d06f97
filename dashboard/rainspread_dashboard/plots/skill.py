"""Charts of scores."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np

from rainspread.scores import GoodnessOfFit, Roc
from rainspread_dashboard.plots.theme import Theme, finished

_UNIT_AXIS = (-0.02, 1.02)


def roc_chart(curves: Mapping[str, Roc], theme: Theme) -> hv.Overlay:
    """One curve for each label. A curve that is undefined is left out."""
    layers = [_diagonal("No skill", theme)]
    for number, (label, curve) in enumerate(curves.items()):
        if not curve.undefined:
            line = hv.Curve(
                (curve.false_alarm_rate, curve.hit_rate), "x", "y", label=f"{label}: area {curve.area:.2f}"
            )
            tooltips = [("Hit rate", "@y{0.00}"), ("False alarm rate", "@x{0.00}")]
            layers.append(
                line.opts(
                    color=theme.series[number % len(theme.series)], line_width=2.2, hover_tooltips=tooltips
                )
            )
    labels = {
        "xlabel": "False alarm rate (share of non-events warned of)",
        "ylabel": "Hit rate (share of events caught)",
    }
    return finished(
        hv.Overlay(layers), theme, xlim=_UNIT_AXIS, ylim=_UNIT_AXIS, legend_position="bottom_right", **labels
    )


def gof_chart(fits: Mapping[float, GoodnessOfFit], theme: Theme, *, unit: str = "mm") -> hv.Overlay:
    """The share of observations inside each band, against the share that belongs there."""
    ideal, share, width = np.array([(fit.ideal, fit.share, fit.width) for fit in fits.values()]).T
    names = ["Full range" if band == 1 else f"{band * 100:.0f} % band" for band in fits]
    words = [f"{name}\n{wide:.2g} {unit} wide" for name, wide in zip(names, width, strict=True)]
    points = hv.Scatter((ideal, share, names), "x", ["y", "band"], label="This ensemble")
    tooltips = [("Band", "@band"), ("Holds", "@y{0%}"), ("Should hold", "@x{0%}")]
    layers = [
        _diagonal("Ideal", theme),
        hv.Curve((ideal, share), "x", "y").opts(color=theme.accent, line_width=1.5),
        points.opts(color=theme.accent, size=9, hover_tooltips=tooltips),
        hv.Labels((ideal, share - 0.03, words), ["x", "y"], "text").opts(
            text_color=theme.muted, text_font_size="11px", text_baseline="top", text_align="center"
        ),
    ]
    labels = {
        "xlabel": "Share of readings that the band should hold",
        "ylabel": "Share of readings that it holds",
    }
    return finished(
        hv.Overlay(layers),
        theme,
        xlim=(-0.02, 1.06),
        ylim=_UNIT_AXIS,
        legend_position="bottom_right",
        **labels,
    )


def _diagonal(label: str, theme: Theme) -> hv.Curve:
    return hv.Curve(([0, 1], [0, 1]), "x", "y", label=label).opts(
        color=theme.muted, line_dash="dashed", line_width=1
    )
