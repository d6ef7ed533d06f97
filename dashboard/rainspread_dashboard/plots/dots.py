"""A dot for each member, piled up like counters."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np

from rainspread_dashboard.plots.theme import Theme, finished
from rainspread_dashboard.plots.words import rounded

_PILES = 24
_MOST_DOTS = 100


@dataclass(frozen=True)
class Outcomes:
    values: np.ndarray
    """One for each member."""
    quantity: str
    unit: str
    level: float | None = None
    level_name: str = ""


def piled(values: np.ndarray, level: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Each value's pile, as its centre, and its place in that pile. No pile straddles the level."""
    ends = np.append(values, values[:1] if level is None else level)
    width = np.ptp(ends) / _PILES or max(abs(ends[0]), 1) / _PILES
    anchor = values.min() - width / 2 if level is None else level
    piles = np.floor((values - anchor) / width)
    heights = np.array([np.count_nonzero(piles[:number] == pile) for number, pile in enumerate(piles)])
    return anchor + (piles + 0.5) * width, heights + 1


def _without_rows(plot: Any, _element: Any) -> None:
    plot.state.ygrid.visible = False


def dot_plot(outcomes: Outcomes, theme: Theme) -> hv.Overlay:
    values = np.sort(outcomes.values[np.isfinite(outcomes.values)]).astype(float)
    if len(values) > _MOST_DOTS:
        values = np.quantile(values, (np.arange(_MOST_DOTS) + 0.5) / _MOST_DOTS)
    level = outcomes.level
    x, y = piled(values, level)
    top = max(y.max() + 0.7, 8)
    texts = np.array([f"{rounded(value)} {outcomes.unit}" for value in values])
    above = values >= (np.inf if level is None else level)

    def dots(chosen: np.ndarray, label: str, colour: str) -> hv.Scatter:
        points = hv.Scatter((x[chosen], y[chosen], texts[chosen]), "x", ["y", "text"], label=label)
        size = float(np.clip(130 / top, 6, 15))
        return points.opts(color=colour, size=size, hover_tooltips=[(outcomes.quantity, "@text")])

    layers = [dots(~above, "One possible outcome" if level is None else "Stays below", theme.accent)]
    if level is not None:
        line = hv.Curve(([level, level], [0, top]), "x", "y", label=outcomes.level_name)
        layers += [
            dots(above, "Reaches it", theme.warning),
            line.opts(color=theme.warning, line_dash="dashed"),
        ]
    label = f"{outcomes.quantity} ({outcomes.unit})"
    return finished(hv.Overlay(layers), theme, xlabel=label, yaxis=None, ylim=(0, top), hooks=[_without_rows])
