"""What fell, up to the time of the forecast."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from markupsafe import Markup

from rainspread.ensemble.summaries import area_means
from rainspread.model.errors import InputError
from rainspread.model.times import Period
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast, inputs, rainfall, rivers
from rainspread_dashboard.pages.page import Sheet, catchment_of, wall_clock
from rainspread_dashboard.pages.rain_layers import layer_picture
from rainspread_dashboard.pages.story.options import HALF_HEIGHT, HEIGHT, PageOptions, site_names, story_theme
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import Picker
from rainspread_dashboard.parts.map import MapCard, ground_of, player_bar
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.dots import Outcomes, dot_plot
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.phrases import headline
from rainspread_dashboard.plots.plain_words import amount_words, range_sentence
from rainspread_dashboard.plots.player import Player
from rainspread_dashboard.plots.story import plain_fan_chart
from rainspread_dashboard.plots.words import spoken
from rainspread_dashboard.state.visitor import Visitor


@dataclass(frozen=True)
class _Totals:
    outcomes: Outcomes
    so_far: Fan
    site: str | None
    sites: dict[str, str]


def _so_far(run: Run) -> Run:
    """The steps that end by the forecast's origin; all of them, if there are none or there is no forecast."""
    clock = run[inputs.clock]
    try:
        ends = clock.ends[clock.ends <= run[forecast.origin].time]
    except InputError:
        return run
    return run.changed({"period": str(Period(clock.period.start, ends[-1]))}) if len(ends) else run


def _totals(run: Run, options: PageOptions) -> _Totals:
    run, sites = _so_far(run), site_names(run)
    site = catchment_of(run, options.site).name if sites else None
    depths = (
        area_means(run[rainfall.ensemble])
        if site is None
        else run[rivers.catchment_rain].sel(site=site).values
    )
    if np.isnan(depths).all():
        raise InputError(run.source.label, "no rain was measured there in that time", "Choose another period")
    clock, sums = run[inputs.clock], np.pad(np.nancumsum(depths, axis=1), ((0, 0), (1, 0)))
    instants = clock.ends.insert(0, clock.period.start)
    so_far = xr.DataArray(sums, {"time": instants}, ("member", "time"), attrs={"cell_methods": "time: point"})
    fan = Fan.of(so_far, wall_clock(run), quantity="Rain so far", unit="mm")
    return _Totals(Outcomes(sums[:, -1], "Total rain", "mm"), fan, site, sites)


def _headline(run: Run, options: PageOptions) -> Markup:
    totals, period = _totals(run, options), _so_far(run)[inputs.clock].period
    sentence = markup.html(
        "In the {} to {}, <b>{}</b> of rain fell {}.",
        spoken(period.end - period.start).removeprefix("1 "),
        wall_clock(run).instant(period.end),
        amount_words(totals.outcomes.values, "mm"),
        f"on the catchment of {totals.site}" if totals.site else "on average where the radar sees",
    )
    return headline(sentence, range_sentence(totals.outcomes.values, "mm"))


def build(visitor: Visitor) -> Sheet:
    theme, player, sites = story_theme(visitor), Player(), Picker(visitor, "view.site", width=210)
    words = TextCard("", _headline)
    rain = MapCard(
        "The rain, step by step",
        lambda run, _options: layer_picture(_so_far(run), ground_of(run), "estimate", None, theme),
        theme,
        player=player,
        under=player_bar(player),
        height=HEIGHT,
    )
    dots = ChartCard(
        "Each dot is one total that fits the measurements",
        _totals,
        lambda totals, theme: dot_plot(totals.outcomes, theme),
        theme,
        height=HALF_HEIGHT,
    )
    growth = ChartCard(
        "How it added up",
        _totals,
        lambda totals, theme: plain_fan_chart(totals.so_far, theme),
        theme,
        player=player,
        then=lambda totals: sites.offer(totals.sites, totals.site),
        tools=[sites.widget],
        height=HALF_HEIGHT,
    )
    layout = stack(words, grid(rain, stack(growth, dots)))
    return Sheet(layout, [card.part for card in (rain, growth, dots, words)])
