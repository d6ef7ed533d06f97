"""A card that holds a HoloViews chart, and keeps its zoom when the data change."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

import holoviews as hv
import panel as pn

from rainspread.runs.graph import Run
from rainspread_dashboard.parts.cards import Card
from rainspread_dashboard.patches.charts import fix_dressing
from rainspread_dashboard.plots.player import Player
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.state.part import Part

Data = TypeVar("Data")


class ChartCard(Card, Generic[Data]):
    """`compute(run, options)` gives the data, and `plot(data, theme)` a `finished` overlay.

    An overlay with the same layers, labels and options as the last one updates it in place; any other replaces it.
    """

    def __init__(
        self,
        title: str,
        compute: Callable[[Run, Any], Data],
        plot: Callable[[Data, Theme], hv.Overlay],
        theme: Theme,
        *,
        player: Player | None = None,
        then: Callable[[Data], None] | None = None,
        over: Any = None,
        height: str = "360px",
        **card: Any,
    ) -> None:
        """A `player` runs its cursor along the chart. `then` sees the data once they are drawn."""
        self._plot, self._theme, self._player, self._then = plot, theme, player, then
        self._pane = pn.pane.HoloViews(
            sizing_mode="stretch_both", margin=0, linked_axes=False, css_classes=["figure"]
        )
        self._pipe: hv.streams.Pipe | None = None
        self._layers: object = None
        self._hooks: list[Callable[[Any, Any], None]] = []
        super().__init__(title, *([] if over is None else [over]), self._pane, height=height, **card)
        self.part = Part(compute, self._draw, self)

    def _draw(self, data: Data) -> None:
        overlay = self._plot(data, self._theme)
        options = dict(overlay.opts.get("plot").kwargs)
        self._hooks = [
            *options.pop("hooks", []),
            fix_dressing,
            partial(_add_cursor, self._player, id(self), self._theme),
        ]
        layers = [(type(layer), layer.group, layer.label) for layer in overlay], repr(options)
        # HoloViews keeps options in one store for the process, where a hook would keep its whole page alive.
        overlay.opts(hooks=[partial(_call_hooks, weakref.ref(self))])
        if self._pipe is not None and layers == self._layers:
            self._pipe.send(overlay)
        else:
            self._pipe, self._layers = hv.streams.Pipe(overlay), layers
            self._pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        if self._then:
            self._then(data)


def _call_hooks(card: "weakref.ref[ChartCard[Any]]", plot: Any, element: Any) -> None:
    for hook in owner._hooks if (owner := card()) else ():
        hook(plot, element)


def _add_cursor(player: Player | None, owner: object, theme: Theme, plot: Any, _element: Any) -> None:
    if player and not plot.handles.get("has_cursor"):
        plot.handles["has_cursor"] = True
        player.add_cursor(owner, plot.state, theme)
