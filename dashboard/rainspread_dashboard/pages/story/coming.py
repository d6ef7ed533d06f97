"""What may come: the chance of heavy rain at one place."""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr
from markupsafe import Markup

from rainspread.ensemble.summaries import at_cell
from rainspread.model.errors import InputError
from rainspread.model.grid import Grid
from rainspread.model.rain import step_of, times_of
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast, inputs
from rainspread_dashboard.pages.page import Sheet, catchment_of, wall_clock
from rainspread_dashboard.pages.story.options import HALF_HEIGHT, HEIGHT, PageOptions, story_theme
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.map import MapCard, MapPicture, ground_of, player_bar
from rainspread_dashboard.plots import scales
from rainspread_dashboard.plots.animation import Reel
from rainspread_dashboard.plots.dots import Outcomes, dot_plot
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.phrases import headline
from rainspread_dashboard.plots.plain_words import chance_sentence, tally_sentence, window_words
from rainspread_dashboard.plots.player import Player, Timeline
from rainspread_dashboard.plots.story import plain_fan_chart
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.plots.words import spoken
from rainspread_dashboard.state.visitor import Visitor

_MARKED = "the marked place"
_SNAP_SHARE = 0.02
"""A click this near a named place, as a share of the map's width, means that place."""


@dataclass(frozen=True)
class Outlook:
    name: str | None
    """None where the map names no place."""
    place: tuple[float, float]
    rates: xr.DataArray
    """mm/h, `(member, time)`, of the members that know the place throughout."""


def outlook(run: Run, options: PageOptions) -> Outlook:
    radar, members = inputs.radar_record(run).grid, run[forecast.nowcast].members
    name, x, y = _place(run, options, radar)
    rates = at_cell(members, *map(int, radar.cell_of(x, y))).dropna("member")
    if 2 * rates.sizes["member"] < members.size:
        cause = f"the rain that will reach {name or _MARKED} is still beyond the radar's sight"
        raise InputError(run.source.label, cause, "Click another place, or choose a shorter lead time")
    lon, lat = radar.unproject(x, y)
    return Outlook(name, (float(lon), float(lat)), rates)


def _place(run: Run, options: PageOptions, radar: Grid) -> tuple[str | None, float, float]:
    """The place that was clicked. Without one: in the catchment, the named place or else the cell most at risk."""
    named = {name: radar.project(*place) for name, place in run[inputs.scenery].places.items()}
    named = {name: place for name, place in named.items() if radar.contains(*place)}
    clicked = None if options.lon is None or options.lat is None else radar.project(options.lon, options.lat)
    if clicked and radar.contains(*clicked):
        x, y = map(float, clicked)
        near = {name: np.hypot(px - x, py - y) for name, (px, py) in named.items()}
        named = {
            name: named[name] for name, away in near.items() if away <= _SNAP_SHARE * radar.nx * radar.dx
        }
        risk = None
    else:
        risk = np.nan_to_num(run[forecast.summary].mean.values.sum(0), nan=-1.0)
        if run[inputs.observations].catchments and (outline := catchment_of(run, options.site).outline):
            area = radar.project_shape(outline).buffer(radar.dx)
            risk = np.where(shapely.contains_xy(area, *np.meshgrid(radar.x, radar.y)), risk, -2.0)
        row, column = np.unravel_index(np.argmax(risk), risk.shape)
        x, y = float(radar.x[column]), float(radar.y[row])
        named = {name: place for name, place in named.items() if risk[radar.cell_of(*place)] >= 0}
    if not named:
        return None, x, y
    name = max(named, key=lambda name: -near[name] if risk is None else risk[radar.cell_of(*named[name])])
    return name, float(named[name][0]), float(named[name][1])


def _headline(run: Run, options: PageOptions) -> Markup:
    here, threshold, clock = outlook(run, options), run.settings.threshold, wall_clock(run)
    reaches, times = here.rates.values >= threshold, times_of(here.rates)
    hits, origin = int(reaches.any(1).sum()), run[forecast.origin].time
    when = window_words(times[reaches.argmax(1)[reaches.any(1)]], step_of(here.rates), clock)
    event = f"rain at {here.name or _MARKED} reaches {threshold:g} mm an hour"
    return headline(
        chance_sentence(hits, len(reaches), event, f"first {when}" if when else ""),
        f"This looks {spoken(times[-1] - origin)} ahead from {clock.instant(origin)}.",
        tally_sentence(hits, len(reaches)),
    )


def _chance_map(run: Run, theme: Theme) -> MapPicture:
    ground, chance = ground_of(run), run[forecast.summary].chance
    scale = scales.chance_scale(theme, f"Chance of {run.settings.threshold:g} mm an hour or more")
    timeline = Timeline.of_instants(times_of(chance), wall_clock(run))
    return MapPicture(
        ground, Reel(scale.encode(ground.drawn(chance.values)), scale), timeline, len(chance) // 2
    )


def _fan(run: Run, options: PageOptions) -> tuple[Outlook, Fan]:
    here = outlook(run, options)
    return here, Fan.of(here.rates, wall_clock(run), quantity="Rain", unit="mm/h")


def _heaviest(run: Run, options: PageOptions) -> Outcomes:
    threshold, peaks = run.settings.threshold, outlook(run, options).rates.max("time").values
    return Outcomes(peaks, "Heaviest rain", "mm/h", threshold, f"{threshold:g} mm/h")


def build(visitor: Visitor) -> Sheet:
    theme, player = story_theme(visitor), Player()

    def show_place(drawn: tuple[Outlook, Fan]) -> None:
        chances.mark(drawn[0].place)
        rain.retitle(f"Rain at {drawn[0].name or _MARKED}")

    words = TextCard("", _headline)
    chances = MapCard(
        "Where it may rain hard",
        lambda run, _options: _chance_map(run, theme),
        theme,
        player=player,
        under=player_bar(player),
        on_click=lambda lon, lat: visitor.change({"view.lon": round(lon, 4), "view.lat": round(lat, 4)}),
        height=HEIGHT,
    )
    rain = ChartCard(
        "Rain",
        _fan,
        lambda drawn, theme: plain_fan_chart(drawn[1], theme),
        theme,
        player=player,
        then=show_place,
        height=HALF_HEIGHT,
    )
    dots = ChartCard("Each dot is one way it may go", _heaviest, dot_plot, theme, height=HALF_HEIGHT)
    layout = stack(words, grid(chances, stack(rain, dots)))
    return Sheet(layout, [card.part for card in (chances, rain, dots, words)])
