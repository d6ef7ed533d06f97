"""What a page adds to its maps through `on_figure`: labelled rings, and one zoom for several."""

from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, ScaleBar

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid
from rainspread_dashboard.plots.theme import FONT, Theme

Places = Mapping[str, tuple[float, float]]
"""Longitude and latitude, by label."""

_MARGIN = 0.2
_LEAST_MARGIN_CELLS = 5
_SNAP_SHARE = 0.04
"""A click this near a gauge, as a share of the map's width, means that gauge."""


class Pins:
    """Rings on places, and a first view that is near enough to see them."""

    def __init__(self, theme: Theme, *, labelled: bool = True) -> None:
        self._theme, self._labelled = theme, labelled
        self._source, self._corners = ColumnDataSource(), ColumnDataSource()

    def add_to(self, figure: Any) -> None:
        theme = self._theme
        self._source = source = ColumnDataSource({"x": [], "y": [], "text": []}, name="pins")
        # The map's axes follow these two unseen corners, until a person zooms.
        self._corners = ColumnDataSource({"x": [], "y": []})
        corners = figure.scatter(source=self._corners, size=0, alpha=0)
        figure.x_range.renderers = figure.y_range.renderers = [corners]
        for colour, width in ((theme.card, 5), (theme.warning, 2.5)):
            figure.scatter(source=source, size=16, fill_color=None, line_color=colour, line_width=width)
        if self._labelled:
            figure.text(
                source=source, y_offset=-11, anchor="bottom_center", padding=(3, 0), border_radius=3,
                text_font={"value": FONT}, text_font_size=f"{theme.size(12)}px", text_font_style="bold",
                text_color=theme.warning, background_fill_color=theme.card, background_fill_alpha=0.85,
            )  # fmt: skip

    def show(self, places: Places, grid: Grid, *, within: np.ndarray) -> None:
        """The map opens on the `(n, 2)` points `within`, with a margin."""
        margin = np.ptp(within, axis=0).max() * _MARGIN + _LEAST_MARGIN_CELLS * grid.dx
        low = np.maximum(within.min(0) - margin, grid.bounds[:2])
        high = np.minimum(within.max(0) + margin, grid.bounds[2:])
        self._corners.data = {"x": [low[0], high[0]], "y": [low[1], high[1]]}
        x, y = grid.project(*np.reshape(list(places.values()), (-1, 2)).T)
        self._source.data = {"x": x, "y": y, "text": list(places)}


class SharedZoom:
    """For maps of one size."""

    def __init__(self) -> None:
        self._ranges: dict[str, Any] = {}
        self._joined: set[object] = set()

    def joining(self, then: Callable[[Any], None] | None = None) -> Callable[[Any], None]:
        """An `on_figure` for one map."""

        def join(figure: Any) -> None:
            if join in self._joined:  # a second figure means another study, and the old zoom is void
                self._ranges, self._joined = {}, set()
            self._joined.add(join)
            self._ranges = self._ranges or {"x_range": figure.x_range, "y_range": figure.y_range}
            figure.update(**self._ranges)
            for bar in figure.select(ScaleBar):
                bar.range = figure.x_range
            if then:
                then(figure)

        return join


def places_of(gauges: Gauges, names: Container[str]) -> dict[str, tuple[float, float]]:
    """Of the gauges whose names are in `names`."""
    lon, lat = (gauges.depth[axis].values.tolist() for axis in ("lon", "lat"))
    return {name: (x, y) for name, x, y in zip(gauges.names, lon, lat, strict=True) if name in names}


def gauge_clicked(gauges: Gauges, grid: Grid, lon: float, lat: float) -> str | None:
    distance = np.hypot(*(positions(gauges.depth, grid) - np.array(grid.project(lon, lat))).T)
    is_near = distance.size and distance.min() <= _SNAP_SHARE * max(grid.nx * grid.dx, grid.ny * grid.dy)
    return gauges.names[int(distance.argmin())] if is_near else None
