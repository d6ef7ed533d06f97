"""A card of small maps side by side. They are one image, so that a player moves them all at little cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
import shapely
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure as new_figure

from rainspread.model.grid import Grid
from rainspread.runs.graph import Run
from rainspread_dashboard.parts.cards import Card
from rainspread_dashboard.plots.animation import Animation, Reel
from rainspread_dashboard.plots.ground import Ground
from rainspread_dashboard.plots.maps import rings
from rainspread_dashboard.plots.player import Player, Timeline
from rainspread_dashboard.plots.scales import Scale
from rainspread_dashboard.plots.theme import FONT, Theme, dress
from rainspread_dashboard.state.part import Part

_GAP = 0.04
"""As a share of a small map's width."""


@dataclass(frozen=True)
class SmallMaps:
    ground: Ground
    """The frames and outlines of all the small maps."""
    reel: Reel
    labels: dict[str, Any]
    timeline: Timeline | None = None
    frame: int = 0

    @classmethod
    def of(
        cls,
        codes: np.ndarray,
        titles: Sequence[str],
        scale: Scale,
        grid: Grid,
        lines: Sequence[shapely.Geometry],
        *,
        aspect: float,
        **playing: Any,
    ) -> "SmallMaps":
        """`codes` are `(map, frame, y, x)` on `grid`. They fill a space `aspect` times as wide as high."""
        count, gap = len(codes), max(round(_GAP * grid.nx), 1)
        high, wide = grid.ny + gap, grid.nx + gap
        across = max(
            range(1, count + 1),
            key=lambda n: min(aspect / (n * wide * grid.dx), 1 / (-(-count // n) * high * grid.dy)),
        )
        down = -(-count // across)
        image = np.full(
            (codes.shape[1], down * high - gap, across * wide - gap), scale.encode(np.zeros(1))[0]
        )
        box = shapely.box(*grid.bounds)
        inside = [
            part
            for part in shapely.get_parts(shapely.intersection(np.array(lines, object), box))
            if part.length
        ]
        rows, columns = (down - 1 - np.arange(count) // across) * high, np.arange(count) % across * wide
        frames, outlines = [], []
        for one, row, column in zip(codes, rows, columns, strict=True):
            image[:, row : row + grid.ny, column : column + grid.nx] = one
            offset = np.array([column * grid.dx, row * grid.dy])
            frames.append(shapely.transform(box, offset.__add__))
            outlines += [shapely.transform(line, offset.__add__) for line in inside]
        whole = Grid(grid.x0, grid.y0, grid.dx, grid.dy, image.shape[2], image.shape[1], grid.wkt)
        west, _, _, north = grid.bounds
        labels = {"x": west + columns * grid.dx, "y": north + rows * grid.dy, "text": list(titles)}
        ground = Ground(whole, None, [], [], frames, outlines, {}, False)
        return cls(ground, Reel(image, scale), labels, **playing)


class SmallMapsCard(Card):
    def __init__(
        self,
        title: str,
        compute: Callable[[Run, Any], SmallMaps],
        theme: Theme,
        *,
        player: Player | None = None,
        under: Any = None,
        **card: Any,
    ) -> None:
        self._theme, self._player = theme, player
        self._pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0, css_classes=["figure"])
        self._grid: Grid | None = None
        self._animation: Animation
        self._labels: ColumnDataSource
        super().__init__(title, self._pane, *([] if under is None else [under]), **card)
        self.part = Part(compute, self._draw, self)

    def _draw(self, maps: SmallMaps) -> None:
        if self._player and maps.timeline:
            self._player.load(maps.timeline, maps.frame)
        figure = self._new_figure(maps.ground) if maps.ground.grid != self._grid else None
        self._animation.load(maps.reel)
        self._labels.data = maps.labels
        if figure:
            self._pane.object = figure

    def _new_figure(self, ground: Ground) -> Any:
        self._grid, theme = ground.grid, self._theme
        figure = new_figure(
            tools="pan,wheel_zoom,reset,save", match_aspect=True, sizing_mode="stretch_both", min_border=1
        )
        dress(figure, theme)
        figure.axis.visible = figure.grid.visible = False
        rain = figure.image(
            "image", x=0, y=0, dw=1, dh=1, source=ColumnDataSource({"image": []}), name="rain"
        )
        for axis in (figure.x_range, figure.y_range):
            axis.update(renderers=[rain], range_padding=0.01)
        for shapes, colour in ((ground.outlines, theme.ink), (ground.borders, theme.muted)):
            if shapes:
                figure.line(*rings(shapes).astype(np.float32).T, color=colour, line_width=0.7, alpha=0.6)
        self._animation = Animation(figure, ground, theme, self._player, id(self))
        self._labels = ColumnDataSource({"x": [], "y": [], "text": []})
        figure.text(
            source=self._labels, anchor="top_left", x_offset=3, y_offset=3, padding=(4, 1), border_radius=3,
            text_font={"value": FONT}, text_font_size=f"{theme.size(11)}px", text_color=theme.ink,
            background_fill_color=theme.card, background_fill_alpha=0.85,
        )  # fmt: skip
        return figure
