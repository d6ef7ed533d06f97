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

_SNAP_SHARE = 0.04
"""A click this near a gauge, as a share of the map's width, means that gauge."""


class Pins:
    def __init__(self, theme: Theme, *, labelled: bool = True) -> None:
        self._theme, self._labelled = theme, labelled
        self._source = ColumnDataSource()

    def add_to(self, figure: Any) -> None:
        theme = self._theme
        self._source = source = ColumnDataSource({"x": [], "y": [], "text": []}, name="pins")
        for colour, width in ((theme.card, 5), (theme.warning, 2.5)):
            figure.scatter(source=source, size=16, fill_color=None, line_color=colour, line_width=width)
        if self._labelled:
            figure.text(
                source=source, y_offset=-11, anchor="bottom_center", padding=(3, 0), border_radius=3,
                text_font={"value": FONT}, text_font_size=f"{theme.size(12)}px", text_font_style="bold",
                text_color=theme.warning, background_fill_color=theme.card, background_fill_alpha=0.85,
            )  # fmt: skip

    def show(self, places: Places, grid: Grid) -> None:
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
