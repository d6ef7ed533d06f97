"""A card that holds a map. The ground is drawn once a study, so zoom survives every new reel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, InlineStyleSheet

from rainspread.model.gauges import Gauges, positions
from rainspread.model.rain import rate_per_unit
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages import inputs
from rainspread_dashboard.assets import WIDGET_CSS
from rainspread_dashboard.parts.cards import Card
from rainspread_dashboard.plots.animation import Animation, Dots, Reel
from rainspread_dashboard.plots.ground import Ground
from rainspread_dashboard.plots.maps import base_map
from rainspread_dashboard.plots.player import Player, Timeline
from rainspread_dashboard.plots.scales import Scale
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.state.part import Part


@dataclass(frozen=True)
class MapPicture:
    ground: Ground
    reel: Reel
    timeline: Timeline | None = None
    frame: int = 0
    """Where a new timeline opens."""


class MapCard(Card):
    def __init__(
        self,
        title: str,
        compute: Callable[[Run, Any], MapPicture],
        theme: Theme,
        *,
        player: Player | None = None,
        under: Any = None,
        on_click: Callable[[float, float], None] | None = None,
        on_figure: Callable[[Any], None] | None = None,
        then: Callable[[Any], None] | None = None,
        height: str = "520px",
        **card: Any,
    ) -> None:
        """`on_click` is given longitude and latitude. `on_figure` may add to each new Bokeh figure."""
        self._theme, self._player, self._on_click, self._on_figure, self._then = (
            theme,
            player,
            on_click,
            on_figure,
            then,
        )
        self._pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0, css_classes=["figure"])
        self.ground: Ground | None = None
        self._animation: Animation
        self._marker: ColumnDataSource
        super().__init__(title, self._pane, *([] if under is None else [under]), height=height, **card)
        self.part = Part(compute, self._draw, self)

    def mark(self, place: tuple[float, float] | None) -> None:
        """Ring one longitude and latitude."""
        if self.ground:
            x, y = self.ground.grid.project(*place) if place else (np.empty(0), np.empty(0))
            self._marker.data = {"x": np.atleast_1d(x), "y": np.atleast_1d(y)}

    def _draw(self, picture: MapPicture) -> None:
        if self._player and picture.timeline:
            self._player.load(picture.timeline, picture.frame)
        is_new = self.ground is None or self.ground.grid != picture.ground.grid
        figure = self._new_figure(picture.ground) if is_new else None
        self._animation.load(picture.reel)
        if figure:
            self._pane.object = figure
        if self._then:
            self._then(picture)

    def _new_figure(self, ground: Ground) -> Any:
        self.ground, figure = ground, base_map(ground, self._theme)
        self._animation = Animation(figure, ground, self._theme, self._player, id(self))
        self._marker = ColumnDataSource({"x": [], "y": []}, name="marker")
        for colour, width in ((self._theme.card, 5), (self._theme.observed, 2.5)):
            figure.scatter(source=self._marker, size=17, fill_color=None, line_color=colour, line_width=width)
        if on_click := self._on_click:
            figure.on_event(Tap, lambda tap: on_click(*map(float, ground.grid.unproject(tap.x, tap.y))))
        if self._on_figure:
            self._on_figure(figure)
        return figure


def player_bar(player: Player, on_rest: Callable[[int], None] | None = None) -> pn.pane.Bokeh:
    """A player's controls. `on_rest` hears the frame at which it is paused or let go."""

    def rested(_name: str, _old: Any, new: Any) -> None:
        player.frame = min(max(int(new["frame"][0]), 0), len(player.timeline.labels) - 1)
        if on_rest:
            on_rest(player.frame)

    player.rest.on_change("data", rested)
    style = InlineStyleSheet(css=WIDGET_CSS)
    for control in player.controls.children:
        control.stylesheets = [style]
    return pn.pane.Bokeh(player.controls, sizing_mode="stretch_width", margin=0)


def ground_of(run: Run, *, tiles: bool = False) -> Ground:
    return run[_tiled_ground if tiles else _ground]


def gauge_dots(gauges: Gauges, ground: Ground, scale: Scale | None = None) -> Dots:
    """With a `scale` in mm/h, each is coloured by its reading."""
    codes = scale.encode(gauges.depth.values * rate_per_unit(gauges.depth)) if scale else None
    x, y = positions(gauges.depth, ground.grid).T
    return Dots(gauges.names, x.copy(), y.copy(), codes)


@stage("Drawing the map", needs=[inputs.observations, inputs.scenery])
def _ground(run: Run) -> Ground:
    return Ground.of(inputs.radar_record(run).grid, run[inputs.scenery], run[inputs.observations].catchments)


@stage("Drawing the map", needs=[inputs.observations, inputs.scenery])
def _tiled_ground(run: Run) -> Ground:
    return Ground.of(
        inputs.radar_record(run).grid, run[inputs.scenery], run[inputs.observations].catchments, tiles=True
    )
