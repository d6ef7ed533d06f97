"""The study's aquifer: heads at its boreholes, and a map of their spread through the year."""

from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.rain import span_of, times_of
from rainspread.runs import water_results as results
from rainspread.runs.graph import Run
from rainspread.runs.stages import groundwater
from rainspread_dashboard.pages.page import Sheet, forecast_aside
from rainspread_dashboard.pages.water.grounds import close_up, even_scale, nearest
from rainspread_dashboard.pages.water.layout import FULL, LOWER, UPPER, Choices, Column, tab_sheet
from rainspread_dashboard.pages.water.options import PageOptions, is_ahead, one_of
from rainspread_dashboard.parts.cards import TextCard
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import control
from rainspread_dashboard.parts.map import MapCard, MapPicture, player_bar
from rainspread_dashboard.plots import markup, phrases
from rainspread_dashboard.plots.animation import Reel
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.hydrographs import UTC, Hydrograph, RainBars, hydrograph
from rainspread_dashboard.plots.player import Player, Timeline
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.plots.words import rounded, spoken
from rainspread_dashboard.state.visitor import Visitor


@dataclass(frozen=True)
class _HeadMap(MapPicture):
    boreholes: dict[str, tuple[float, float]] = field(default_factory=dict)
    chosen: str | None = None


class _AquiferMap:
    def __init__(self, visitor: Visitor, player: Player) -> None:
        self._visitor, self._boreholes = visitor, dict[str, tuple[float, float]]()
        self.card = MapCard(
            "The water table",
            lambda run, options: _map(run, options, visitor.theme),
            visitor.theme,
            player=player,
            under=player_bar(player),
            on_click=self._clicked,
            then=self._drawn,
            tools=[control(visitor, "view.heads", width=140, css_classes=["unlabelled"])],
            height=FULL,
        )

    def _drawn(self, picture: _HeadMap) -> None:
        self._boreholes = picture.boreholes
        self.card.mark(picture.boreholes.get(picture.chosen or ""))

    def _clicked(self, lon: float, lat: float) -> None:
        if self._boreholes:
            self._visitor.change({"view.borehole": nearest(self._boreholes, lon, lat)})


def build(visitor: Visitor) -> Sheet:
    theme, player, boreholes = visitor.theme, Player(), Choices(visitor, "view.borehole", _boreholes, 190)
    charts = [
        ChartCard(
            "Water level", _heads, hydrograph, theme, player=player, tools=[boreholes.widget], height=UPPER
        ),
        ChartCard(
            "Water that reaches the aquifer", _recharge, hydrograph, theme, player=player, height=LOWER
        ),
    ]
    row: list[Column] = [(1.2, charts), (1, [_AquiferMap(visitor, player).card])]
    return tab_sheet(TextCard("", _headline), row, choices=[boreholes])


def _data(run: Run, options: PageOptions) -> xr.Dataset:
    return results.heads_of(run, is_ahead(options)).data


def _boreholes(run: Run, options: PageOptions) -> tuple[dict[str, str], str | None]:
    names = [borehole.name for borehole in run[groundwater.aquifer].boreholes]
    return {name: name for name in names}, one_of(names, options.borehole) if names else None


def _headline(run: Run, options: PageOptions) -> Markup:
    data, name = _data(run, options), run[groundwater.aquifer].name
    span, (_, borehole) = span_of(data["rain"]), _boreholes(run, options)
    rain, recharge = (phrases.about(data[part].sum("time").values, "mm") for part in ("rain", "recharge"))
    template = "In {}, {} of rain sent {} down to the water table of {}."
    sentence = markup.html(template, spoken(span.end - span.start), rain, recharge, name)
    spread = ""
    if borehole is not None:
        low, high = np.quantile(data["head"].sel(borehole=borehole).values, [0.05, 0.95], axis=0)
        spread = f"The level at {borehole} is uncertain by up to {rounded(100 * (high - low).max())} cm."
    aside = (
        forecast_aside(
            run, f"No rain is counted after the first {spoken(run.settings.lead).removeprefix('1 ')}."
        )
        if is_ahead(options)
        else phrases.range_aside(data.sizes["member"])
    )
    return phrases.headline(sentence, spread, aside)


def _heads(run: Run, options: PageOptions) -> Hydrograph:
    data, (_, borehole) = _data(run, options), _boreholes(run, options)
    if borehole is None:
        raise InputError(run.source.label, "the aquifer has no borehole", "Add some to chart their levels")
    fan = Fan.of(
        data["head"].sel(borehole=borehole), UTC, quantity="Head", unit="m", with_members=options.members
    )
    return Hydrograph(fan, RainBars.of(data["rain"]), from_zero=False)


def _recharge(run: Run, options: PageOptions) -> Hydrograph:
    recharge = _data(run, options)["recharge"]
    return Hydrograph(Fan.of(recharge, UTC, quantity="Recharge", unit="mm/day", with_members=options.members))


def _map(run: Run, options: PageOptions, theme: Theme) -> _HeadMap:
    aquifer, maps = run[groundwater.aquifer], results.heads_of(run, is_ahead(options)).maps
    grid, times = aquifer.grid, times_of(maps)
    boreholes = {
        b.name: tuple(map(float, grid.unproject(grid.x[b.column], grid.y[b.row]))) for b in aquifer.boreholes
    }
    ground = close_up(run, grid, tiles=options.tiles)
    places = {name: tuple(map(float, ground.grid.project(*place))) for name, place in boreholes.items()}
    ground = replace(ground, places=places | ground.places)  # type: ignore[arg-type]
    is_spread = options.heads == "spread"
    values = maps[options.heads].values * (100 if is_spread else 1)
    named = (
        ("Standard deviation of the members' levels", "cm", "spread")
        if is_spread
        else ("Mean level", "m", "rain")
    )
    scale = even_scale(np.nanmin(values), np.nanmax(values), *named, theme, below="outside the aquifer")
    values = ground.drawn(values)
    codes = np.where(np.isnan(values), 0, scale.encode(values)).astype(np.uint8)
    timeline = Timeline.of_instants(times, UTC, [f"{time.day} {time:%b %Y}" for time in times])
    widest = int(maps["spread"].mean(("y", "x")).values.argmax())
    return _HeadMap(ground, Reel(codes, scale), timeline, widest, boreholes, _boreholes(run, options)[1])  # type: ignore[arg-type]
