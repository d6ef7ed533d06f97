"""What fell, up to the time of the forecast."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.times import Period
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast, inputs, rainfall, rivers
from rainspread_dashboard.pages.overview_results import area_total
from rainspread_dashboard.pages.page import Sheet, wall_clock
from rainspread_dashboard.pages.rain_layers import layer_picture
from rainspread_dashboard.pages.story.look import HEIGHT, Look, catchment_of, headline, site_names
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import Picker
from rainspread_dashboard.parts.map import MapCard, ground_of, player_bar
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.dots import Outcomes, dot_plot
from rainspread_dashboard.plots.plain_words import amount_words, range_sentence
from rainspread_dashboard.plots.player import Player
from rainspread_dashboard.plots.words import spoken
from rainspread_dashboard.state.visitor import Visitor

_DOTS_HINT = "Radar and gauges leave room for doubt. Each dot is one total that fits what they measured."


@dataclass(frozen=True)
class _Totals:
    outcomes: Outcomes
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


def _totals(run: Run, look: Look) -> _Totals:
    run, sites = _so_far(run), site_names(run)
    site = catchment_of(run, look).name if sites else None
    if site is None:
        totals = np.array(list(run[rainfall.ensemble].map(area_total)))
    else:
        totals = run[rivers.catchment_rain].sel(site=site).sum("time", min_count=1).values
    if not np.isfinite(totals).all():
        raise InputError(run.source.label, f"no rain was measured above {site} then", "Choose another period")
    return _Totals(Outcomes(totals, "Total rain", "mm"), site, sites)


def _headline(run: Run, look: Look) -> Markup:
    totals, period = _totals(run, look), _so_far(run)[inputs.clock].period
    sentence = markup.html(
        "In the {} to {}, <b>{}</b> of rain fell {}.",
        spoken(period.end - period.start).removeprefix("1 "),
        wall_clock(run).instant(period.end),
        amount_words(totals.outcomes.values, "mm"),
        f"above {totals.site}" if totals.site else "on average where the radar sees",
    )
    return headline(sentence, range_sentence(totals.outcomes.values, "mm"))


def build(visitor: Visitor) -> Sheet:
    theme, player, sites = visitor.theme, Player(), Picker(visitor, "view.site", width=210)
    words = TextCard("", _headline)
    rain = MapCard(
        "The rain, step by step",
        lambda run, _look: layer_picture(_so_far(run), ground_of(run), "estimate", None, theme),
        theme,
        player=player,
        under=player_bar(player),
        height=HEIGHT,
    )
    dots = ChartCard(
        "How much it may have been",
        _totals,
        lambda totals, theme: dot_plot(totals.outcomes, theme),
        theme,
        then=lambda totals: sites.offer(totals.sites, totals.site),
        tools=[sites.widget],
        hint=_DOTS_HINT,
        height=HEIGHT,
    )
    return Sheet(stack(words, grid(rain, dots)), [rain.part, dots.part, words.part])
