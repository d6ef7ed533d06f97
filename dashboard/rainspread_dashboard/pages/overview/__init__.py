"""Overview: how much fell, how sure that is, and what it means for the river; and what may come."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from pydantic import Field

from rainspread.model.catchments import Catchment
from rainspread.model.times import Instant
from rainspread.runs.graph import Run
from rainspread.runs.stages import rainfall, rivers, water_forecast
from rainspread_dashboard.pages.baseline import BaselineOptions, baseline_button, over_baseline
from rainspread_dashboard.pages.downloads import Download
from rainspread_dashboard.pages.forecast import DOWNLOADS as FORECAST_DOWNLOADS
from rainspread_dashboard.pages.forecast.maps import ForecastCards
from rainspread_dashboard.pages.forecast.options import MapOptions
from rainspread_dashboard.pages.overview import forecast as ahead
from rainspread_dashboard.pages.overview import results, totals
from rainspread_dashboard.pages.page import Page, Sheet, catchment_of
from rainspread_dashboard.pages.rain_layers import Layer, LayerPicture, layer_picture, step_at
from rainspread_dashboard.pages.subject import Subject, SubjectPicker, subject_of
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import Picker, control, tab_row, tabs
from rainspread_dashboard.parts.map import MapCard, ground_of, player_bar
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.fans import Fan, fan_chart
from rainspread_dashboard.plots.hydrographs import Hydrograph, hydrograph
from rainspread_dashboard.plots.player import Player
from rainspread_dashboard.state.visitor import Visitor

_MAP_HEIGHT = "max(var(--screen) - 368px, 430px)"
_CHART_HEIGHT = f"calc(({_MAP_HEIGHT} - 12px) / 2)"
_TABS = {"past": "Simulation", "totals": "Totals", "forecast": "Forecast"}
_WINDOWS = {"all": "Since the start", "1h": "1 hour", "3h": "3 hours", "6h": "6 hours", "12h": "12 hours"}
_WINDOWS |= {"1d": "24 hours", "3d": "72 hours"}


class PageOptions(MapOptions, BaselineOptions):
    when: Literal["past", "totals", "forecast"] = Field("past", title="Rain")
    layer: Layer = Field("estimate", title="Map layer")
    time: Instant | None = Field(None, title="Time")
    rolling: Literal["all", "1h", "3h", "6h", "12h", "1d", "3d"] = Field(
        "all", title="Window", json_schema_extra={"labels": {**_WINDOWS}}
    )


@dataclass(frozen=True)
class _Charted:
    subject: Subject
    fan: Fan
    forecast: Fan | None
    detail: str


class _Overview:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, theme, player = visitor, visitor.theme, Player()
        self._picture: LayerPicture | None = None
        self._layers, self._places = Picker(visitor, "view.layer", width=200), SubjectPicker(visitor)
        self.headline = TextCard(
            "",
            lambda run, options: results.headline(run, options, ahead.sentence(run, options)),
            least_height="72px",
        )
        self.map = self._places.map = MapCard(
            "Rainfall estimate",
            self._map_picture,
            theme,
            player=player,
            under=player_bar(player, self._rest_at),
            on_click=self._places.click,
            then=self._map_drawn,
            search=True,
            tools=[self._layers.widget],
            height=_MAP_HEIGHT,
        )
        self.rain = ChartCard(
            "Rain",
            _rain,
            lambda rain, theme: fan_chart(rain.fan, theme, stepped=True, forecast=rain.forecast),
            theme,
            player=player,
            then=self._rain_drawn,
            tools=[self._places.widget],
            height=_CHART_HEIGHT,
        )
        self.flow: ChartCard[_Charted] = ChartCard(
            "River flow",
            _flow,
            lambda flow, theme: fan_chart(flow.fan, theme, forecast=flow.forecast),
            theme,
            player=player,
            then=lambda flow: self.flow.retitle("River flow", flow.detail),
            tools=[control(visitor, "view.members")],
            height=_CHART_HEIGHT,
        )
        # A large study shows the raw radar, the estimate, the spread and the forecast, each when it is ready.
        self.map.part.sketch = partial(self._map_picture, raw=True)
        self.rain.part.sketch = partial(_rain, with_forecast=False)
        self.flow.part.sketch = partial(_flow, with_forecast=False)
        self.headline.part.sketch = results.headline

    def _map_picture(self, run: Run, options: PageOptions, *, raw: bool = False) -> LayerPicture:
        ground, theme = ground_of(run, tiles=options.tiles), self._visitor.theme
        layer = "radar" if raw else options.layer
        picture = layer_picture(run, ground, layer, options.time if layer == "members" else None, theme)
        if layer != options.layer:
            picture = replace(picture, layer=options.layer, stands_in=True)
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
        self.map.retitle(*(("Raw radar", "for now") if picture.stands_in else ("Rainfall estimate",)))
        self._layers.offer(dict(picture.offered), picture.layer)
        self._places.follow()

    def _rest_at(self, frame: int) -> None:
        if self._picture and self._picture.ends is not None:
            self._visitor.change({"view.time": self._picture.ends[frame]})

    def _rain_drawn(self, rain: _Charted) -> None:
        self.rain.retitle("Rain", rain.detail)
        self._places.show(rain.subject)


def _rain(run: Run, options: PageOptions, *, with_forecast: bool = True) -> _Charted:
    subject = subject_of(run, options)
    fan = over_baseline(
        run, options, lambda own: results.rain_fan(own, subject, with_members=options.members)
    )
    is_listed = not subject.point and len(subject.sites) > 1
    total = markup.html("{} in all", results.total_words(run, subject))
    detail = total if is_listed else markup.html("{}, {}", total, subject.where)
    return _Charted(subject, fan, ahead.rain_overlay(run, options) if with_forecast else None, detail)


def _flow(run: Run, options: PageOptions, *, with_forecast: bool = True) -> _Charted:
    subject = subject_of(run, options)
    river = subject.catchment or catchment_of(run, None)
    fan = over_baseline(
        run, options, lambda own: results.flow_fan(own, river.name, with_members=options.members)
    )
    return _Charted(subject, fan, ahead.flow_overlay(run, river.name) if with_forecast else None, river.label)


def _what_fell(visitor: Visitor) -> tuple[TextCard, Sheet]:
    page = _Overview(visitor)
    return page.headline, Sheet(
        grid(page.map, stack(page.rain, page.flow)), [page.map.part, page.rain.part, page.flow.part]
    )


def _what_may_come(visitor: Visitor) -> tuple[TextCard, Sheet]:
    player = Player()
    cards = ForecastCards(
        visitor,
        player,
        map_height=_MAP_HEIGHT,
        chart_height=_CHART_HEIGHT,
        under=player_bar(player),
        rain_fan=ahead.forecast_rain,
    )
    flow: ChartCard[tuple[Catchment, Hydrograph]] = ChartCard(
        "River flow",
        ahead.forecast_hydrograph,
        lambda river, theme: hydrograph(river[1], theme),
        visitor.theme,
        player=player,
        then=lambda river: flow.retitle("River flow", river[0].label),
        height=_CHART_HEIGHT,
    )
    words = TextCard("", ahead.forecast_headline, least_height="72px")
    return words, Sheet(grid(cards.map, stack(cards.rain, flow)), [*cards.parts, flow.part])


def _build(visitor: Visitor) -> Sheet:
    builders = {"past": _what_fell, "totals": totals.build, "forecast": _what_may_come}
    words, sheet = builders[visitor.view.values()["view.when"]](visitor)
    menu = tab_row(tabs(visitor, "view.when", _TABS), baseline_button(visitor))
    return Sheet(stack(menu, words.panel, sheet.layout), [*sheet.parts, words.part])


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
        Download("Largest depths by duration", totals.depth_table, "table"),
        *FORECAST_DOWNLOADS,
        Download(
            "Forecast river flow", lambda run, _options: run[water_forecast.river_forecast].flow, "table"
        ),
    ),
    laid_out_by=("when",),
)
