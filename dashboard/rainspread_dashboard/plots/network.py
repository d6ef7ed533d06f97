"""A sewer network over a map, coloured by the chance of flooding."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from bokeh.models import ColumnDataSource, HoverTool

from rainspread.model.grid import Grid
from rainspread.water.sewers.layout import SewerLayout
from rainspread_dashboard.plots.maps import rings
from rainspread_dashboard.plots.scales import Scale
from rainspread_dashboard.plots.theme import Theme

_MANY_NODES = 150


class NetworkLayers:
    def __init__(self, figure: Any, theme: Theme) -> None:
        self._theme = theme
        self._blocks, self._pipes = (
            ColumnDataSource({"x": [], "y": []}),
            ColumnDataSource({"xs": [], "ys": []}),
        )
        self._nodes = ColumnDataSource(
            {column: [] for column in ("x", "y", "name", "chance", "colour", "size")}, name="sewer nodes"
        )
        figure.line(source=self._blocks, color=theme.muted, alpha=0.25, line_width=1)
        figure.multi_line(source=self._pipes, color=theme.muted, line_width=1.8)
        dots = figure.scatter(source=self._nodes, size="size", fill_color="colour", line_color=theme.ink)
        self._hover = HoverTool(
            renderers=[dots], tooltips="@name: floods in @chance{0%} of members", visible=False
        )
        figure.add_tools(self._hover)
        self._others = [tool for tool in figure.select(HoverTool) if tool is not self._hover]
        self._figure = figure

    def show(self, layout: SewerLayout, chances: Mapping[str, float], grid: Grid, scale: Scale) -> None:
        self._figure.tools = [tool for tool in self._figure.tools if tool not in self._others]
        blocks = rings([grid.project_shape(shape) for shape in layout.subcatchments.values()])
        self._blocks.data = {"x": blocks[:, 0], "y": blocks[:, 1]}
        pipes = [shapely.get_coordinates(grid.project_shape(line)) for line in layout.links.values()]
        self._pipes.data = {"xs": [pipe[:, 0] for pipe in pipes], "ys": [pipe[:, 1] for pipe in pipes]}
        names = sorted(layout.nodes, key=lambda name: chances.get(name, 0))
        chance = np.array([chances.get(name, 0) for name in names], np.float32)
        x, y = grid.project(*np.array([layout.nodes[name] for name in names]).reshape(-1, 2).T)
        colours = [scale.colours[code] if code else self._theme.card for code in scale.encode(chance)]
        size = np.where(chance > 0, 9 + 3 * chance, 6) * (1 if len(names) < _MANY_NODES else 0.6)
        self._nodes.data = {"x": x, "y": y, "name": names, "chance": chance, "colour": colours, "size": size}
