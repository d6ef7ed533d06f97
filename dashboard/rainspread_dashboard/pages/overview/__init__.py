"""Overview: how much fell, how sure that is, and what it means for the river; and what may come."""

from dataclasses import replace
from typing import Literal

import panel as pn
from pydantic import Field

from rainspread.model.times import Instant
from rainspread.runs.graph import Run
from rainspread.runs.stages import rainfall, rivers, water_forecast
from rainspread_dashboard.pages.downloads import Download
from rainspread_dashboard.pages.forecast import DOWNLOADS as FORECAST_DOWNLOADS
from rainspread_dashboard.pages.forecast.maps import ForecastCards
from rainspread_dashboard.pages.forecast.options import MapOptions
from rainspread_dashboard.pages.overview import forecast as ahead
from rainspread_dashboard.pages.overview import results
from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.pages.rain_layers import Layer, LayerPicture, layer_picture, step_at
from rainspread_dashboard.pages.water.options import WHEN
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import Picker, control, tabs
from rainspread_dashboard.parts.map import MapCard, ground_of, player_bar
from rainspread_dashboard.plots.fans import fan_chart
from rainspread_dashboard.plots.hydrographs import hydrograph
from rainspread_dashboard.plots.player import Player
from rainspread_dashboard.state.visitor import Visitor

_MAP_HEIGHT = "max(var(--screen) - 212px, 520px)"
_CHART_HEIGHT = f"calc(({_MAP_HEIGHT} - 12px) / 2)"


class PageOptions(MapOptions):
    when: Literal["past", "forecast"] = Field("past", title="Rain")
    layer: Layer = Field("estimate", title="Map layer")
    time: Instant | None = Field(None, title="Time")
    site: str | None = Field(None, title="Catchment")


class _Overview:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, theme, player = visitor, visitor.theme, Player()
        self._picture: LayerPicture | None = None
        self._place: tuple[float, float] | None = None
        self._layers, self._sites = (
            Picker(visitor, "view.layer", width=220),
            Picker(visitor, "view.site", width=210),
        )
        self.headline = TextCard(
            "",
            lambda run, options: results.headline(run, options.site, ahead.sentence(run, options.site)),
            least_height="72px",
        )
        self.map = MapCard(
            "Rainfall estimate",
            self._map_picture,
            theme,
            player=player,
            under=player_bar(player, self._rest_at),
            on_click=lambda lon, lat: visitor.change({"view.lon": round(lon, 4), "view.lat": round(lat, 4)}),
            then=self._map_drawn,
            tools=[self._layers.widget],
            height=_MAP_HEIGHT,
        )
        self.map.retitle("Rainfall estimate", "Click a place to chart its rain")
        self.rain = ChartCard(
            "Rain",
            _place_rain,
            lambda rain, theme: fan_chart(rain.fan, theme, stepped=True, forecast=rain.forecast),
            theme,
            player=player,
            then=self._rain_drawn,
            tools=[control(visitor, "view.members")],
            height=_CHART_HEIGHT,
        )
        self.flow = ChartCard(
            "River flow",
            _site_flow,
            lambda flow, theme: fan_chart(flow.fan, theme, forecast=flow.forecast),
            theme,
            player=player,
            then=self._flow_drawn,
            tools=[self._sites.widget],
            height=_CHART_HEIGHT,
        )

    def _map_picture(self, run: Run, options: PageOptions) -> LayerPicture:
        ground, theme = ground_of(run, tiles=options.tiles), self._visitor.theme
        picture = layer_picture(
            run, ground, options.layer, options.time if options.layer == "members" else None, theme
        )
        # The time is read past the watch, since a pause need not send the frames again.
        time = getattr(self._visitor.view.options, "time", None)
        if time is None and picture.ends is not None and self._visitor.is_live:
            time = picture.ends[-1]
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


def _place_rain(run: Run, options: PageOptions) -> results.PlaceRain:
    place = None if options.lon is None or options.lat is None else (options.lon, options.lat)
    rain = results.place_rain(run, place, options.site, with_members=options.members)
    return replace(rain, forecast=ahead.rain_overlay(run, rain.place))


def _site_flow(run: Run, options: PageOptions) -> results.SiteFlow:
    flow = results.site_flow(run, options.site, with_members=options.members)
    return replace(flow, forecast=ahead.flow_overlay(run, flow.site))


def _what_fell(visitor: Visitor) -> tuple[TextCard, Sheet]:
    page = _Overview(visitor)
    return page.headline, Sheet(
        grid(page.map, stack(page.rain, page.flow)), [page.map.part, page.rain.part, page.flow.part]
    )


def _what_may_come(visitor: Visitor) -> tuple[TextCard, Sheet]:
    player, sites = Player(), Picker(visitor, "view.site", width=210)
    cards = ForecastCards(
        visitor, player, map_height=_MAP_HEIGHT, chart_height=_CHART_HEIGHT, under=player_bar(player)
    )
    flow = ChartCard(
        "River flow",
        lambda run, options: ahead.forecast_hydrograph(run, options.site, with_members=options.members),
        lambda river, theme: hydrograph(river.chart, theme),
        visitor.theme,
        player=player,
        then=lambda river: sites.offer({site: site for site in river.sites}, river.site),
        tools=[sites.widget],
        height=_CHART_HEIGHT,
    )
    words = TextCard("", lambda run, options: ahead.forecast_headline(run, options.site), least_height="72px")
    return words, Sheet(grid(cards.map, stack(cards.rain, flow)), [*cards.parts, flow.part])


def _build(visitor: Visitor) -> Sheet:
    words, sheet = (_what_fell if visitor.view.values()["view.when"] == "past" else _what_may_come)(visitor)
    when = tabs(visitor, "view.when", WHEN)
    when.styles = {"position": "absolute", "right": "0", "bottom": "-6px"}
    top = pn.Column(words.panel, when, sizing_mode="stretch_width", margin=0, styles={"position": "relative"})
    top.css_classes = ["beside-tabs"]
    return Sheet(stack(top, sheet.layout), [*sheet.parts, words.part])


PAGE = Page(
    "overview",
    "Overview",
    _build,
    controls=(
        "period",
        "step",
        "estimate.method",
        "ensemble.method",
        "members",
        "threshold",
        "origin",
        "lead",
    ),
    advanced=("period", "origin", "seed", "view.member", "view.tiles", "nowcast", "pdm"),
    options=PageOptions,
    downloads=(
        Download("Best estimate", lambda run, _options: run[rainfall.estimate].rain, "maps"),
        Download("Members of the rainfall ensemble", lambda run, _options: run[rainfall.ensemble], "members"),
        Download("Spread of the members", lambda run, _options: run[rainfall.spread], "maps"),
        Download("Chance above the threshold", lambda run, _options: run[rainfall.chance], "maps"),
        Download("River flow", lambda run, _options: run[rivers.river_flows].flow, "table"),
        *FORECAST_DOWNLOADS,
        Download(
            "Forecast river flow", lambda run, _options: run[water_forecast.river_forecast].flow, "table"
        ),
    ),
    laid_out_by=("when",),
)
