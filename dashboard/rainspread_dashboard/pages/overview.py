"""Overview: how much fell, how sure that is, and what it means for the river."""

from dataclasses import replace

from pydantic import Field

from rainspread.model.options import Options
from rainspread.model.times import Instant
from rainspread.runs.graph import Run
from rainspread_dashboard.pages import overview_results as results
from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.pages.rain_layers import Layer, LayerPicture, layer_picture, step_at
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import Picker, control
from rainspread_dashboard.parts.map import MapCard, ground_of, player_bar
from rainspread_dashboard.plots.fans import fan_chart
from rainspread_dashboard.plots.player import Player
from rainspread_dashboard.state.visitor import Visitor

_MAP_HEIGHT = "max(100vh - 186px, 520px)"
_CHART_HEIGHT = f"calc(({_MAP_HEIGHT} - 12px) / 2)"


class Look(Options):
    layer: Layer = Field("estimate", title="Map layer")
    time: Instant | None = Field(None, title="Time")
    lon: float | None = Field(None, ge=-360, le=360, title="Longitude")
    lat: float | None = Field(None, ge=-90, le=90, title="Latitude")
    site: str | None = Field(None, title="Catchment")
    members: bool = Field(False, title="Show members")
    tiles: bool = Field(False, title="Web map tiles (needs the internet)")


class _Overview:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, theme, player = visitor, visitor.theme, Player()
        self._picture: LayerPicture | None = None
        self._place: tuple[float, float] | None = None
        self._layers, self._sites = (
            Picker(visitor, "view.layer", width=220),
            Picker(visitor, "view.site", width=210),
        )
        self.headline = TextCard("", lambda run, look: results.headline(run, look.site))
        self.map = MapCard(
            "What fell",
            self._map_picture,
            theme,
            player=player,
            under=player_bar(player, self._rest_at),
            on_click=lambda lon, lat: visitor.change({"view.lon": round(lon, 4), "view.lat": round(lat, 4)}),
            then=self._map_drawn,
            tools=[self._layers.widget],
            height=_MAP_HEIGHT,
        )
        self.map.retitle("What fell", "Click a place to chart its rain")
        self.rain = ChartCard(
            "Rain",
            _place_rain,
            lambda rain, theme: fan_chart(rain.fan, theme, stepped=True),
            theme,
            player=player,
            then=self._rain_drawn,
            tools=[control(visitor, "view.members")],
            height=_CHART_HEIGHT,
        )
        self.flow = ChartCard(
            "River flow",
            lambda run, look: results.site_flow(run, look.site, with_members=look.members),
            lambda flow, theme: fan_chart(flow.fan, theme),
            theme,
            player=player,
            then=self._flow_drawn,
            tools=[self._sites.widget],
            height=_CHART_HEIGHT,
        )

    def _map_picture(self, run: Run, look: Look) -> LayerPicture:
        ground, theme = ground_of(run, tiles=look.tiles), self._visitor.theme
        picture = layer_picture(
            run, ground, look.layer, look.time if look.layer == "members" else None, theme
        )
        # The time is read past the watch, since a pause need not send the frames again.
        time = getattr(self._visitor.view.look, "time", None)
        return (
            picture
            if time is None or picture.ends is None
            else replace(picture, frame=step_at(picture.ends, time))
        )

    def _map_drawn(self, picture: LayerPicture) -> None:
        self._picture = picture
        self._layers.offer(dict(picture.offered), picture.layer)
        self.map.mark(self._place)

    def _rest_at(self, frame: int) -> None:
        if self._picture and self._picture.ends is not None:
            self._visitor.change({"view.time": self._picture.ends[frame]})

    def _rain_drawn(self, rain: results.PlaceRain) -> None:
        self._place = rain.place
        self.rain.retitle("Rain", rain.words)
        self.map.mark(rain.place)

    def _flow_drawn(self, flow: results.SiteFlow) -> None:
        self._sites.offer({site: site for site in flow.sites}, flow.site)
        self.flow.retitle("River flow", flow.site if len(flow.sites) == 1 else "")


def _place_rain(run: Run, look: Look) -> results.PlaceRain:
    place = None if look.lon is None or look.lat is None else (look.lon, look.lat)
    return results.place_rain(run, place, look.site, with_members=look.members)


def _build(visitor: Visitor) -> Sheet:
    page = _Overview(visitor)
    layout = stack(page.headline, grid(page.map, stack(page.rain, page.flow), columns="1fr 1fr"))
    return Sheet(layout, [card.part for card in (page.map, page.rain, page.flow, page.headline)])


PAGE = Page(
    "overview",
    "Overview",
    _build,
    controls=("period", "step", "estimate.method", "ensemble.method", "members", "threshold"),
    advanced=("period", "seed", "view.tiles", "pdm"),
    look=Look,
)
