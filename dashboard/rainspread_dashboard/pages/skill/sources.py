"""Which source of uncertainty matters in the first hour, and which after."""

import numpy as np
from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.times import HOUR
from rainspread.runs.graph import Run
from rainspread.runs.stages.hindcast import hindcast_of_sources
from rainspread.scores import Interval
from rainspread.verify.contenders import SOURCES, UNPERTURBED
from rainspread.verify.hindcast import Hindcast
from rainspread_dashboard.pages.page import Sheet
from rainspread_dashboard.pages.skill.options import (
    FULL,
    PageOptions,
    minutes_of,
    rate_of,
    sample_words,
    storms_of,
)
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.phrases import headline, percent
from rainspread_dashboard.plots.skill import ByLead, lead_chart
from rainspread_dashboard.plots.words import spoken
from rainspread_dashboard.state.visitor import Visitor

_TITLES = {"combined": "All three", **SOURCES}


def _hindcast(run: Run, options: PageOptions) -> Hindcast:
    whole = hindcast_of_sources(run)
    if not whole.pooled(UNPERTURBED).sums["crps"].any():
        cause = "the forecasts had no error to explain, since no rain was forecast or seen"
        raise InputError(run.source.label, cause, "Choose a wetter period")
    return whole.of_type(storms_of(whole, options))


def _spans(hindcast: Hindcast) -> dict[str, np.ndarray]:
    """The lead times of the first hour, and of the time after it, where there are any."""
    early, scored = np.asarray(hindcast.leads <= HOUR), hindcast.pooled(UNPERTURBED).sums["crps"] > 0
    first = spoken(min(HOUR, hindcast.leads[-1])).removeprefix("1 ")
    spans = {f"In the first {first}": early & scored, "After the first hour": ~early & scored}
    return {name: leads for name, leads in spans.items() if leads.any()}


def _verdict(hindcast: Hindcast, leads: np.ndarray) -> Markup:
    best, second = sorted(SOURCES, key=lambda name: -hindcast.gain(name, UNPERTURBED, over=leads).value)[:2]
    if hindcast.gain(best, UNPERTURBED, over=leads).value < 0.005:
        return markup.html("no one source matters")
    close = hindcast.gain(best, second, over=leads).low <= 0
    rival = f", with {SOURCES[second].lower()} close behind" if close else ""
    return markup.html("<b>{}</b> matters most{}", SOURCES[best].lower(), rival)


def _headline(run: Run, options: PageOptions) -> Markup:
    hindcast = _hindcast(run, options)
    spans = _spans(hindcast)
    verdicts = {name: _verdict(hindcast, leads) for name, leads in spans.items()}
    if len(verdicts) > len(set(verdicts.values())):
        verdicts = {"Both in the first hour and after it": verdicts.popitem()[1]}
    sentences = [markup.html("{}, {}.", name, verdict) for name, verdict in verdicts.items()]
    blind = "The radar's own error cannot be judged against radar." if hindcast.against == "radar" else ""
    short = "A longer lead time would show what matters later." if len(spans) < 2 else ""
    return headline(markup.joined(sentences, " "), sample_words(hindcast), blind, short)


def _gains(run: Run, options: PageOptions) -> ByLead:
    hindcast = _hindcast(run, options)
    gains = {title: hindcast.gain(name, UNPERTURBED) for name, title in _TITLES.items()}
    scaled = {title: Interval(*(100 * end for end in vars(gain).values())) for title, gain in gains.items()}
    return ByLead(minutes_of(hindcast.leads), scaled, "Error taken off (% of CRPS)", labelled=True)


def _areas(run: Run, options: PageOptions) -> ByLead:
    hindcast = _hindcast(run, options)
    rate = rate_of(hindcast, options)
    areas = {
        title: hindcast.interval(name, lambda sheet: sheet.roc(rate).area)
        for name, title in (_TITLES | {UNPERTURBED: "None"}).items()
    }
    return ByLead(minutes_of(hindcast.leads), areas, f"ROC area at {rate:g} mm/h", labelled=True).defined(
        hindcast, rate
    )


def _table(run: Run, options: PageOptions) -> Markup:
    hindcast = _hindcast(run, options)
    spans = _spans(hindcast)

    def cell(gain: Interval) -> str:
        value, low, high = (percent(end).replace("-", "−") for end in vars(gain).values())
        return (
            f"{value} ({low.removesuffix(' %')} to {high.removesuffix(' %')})"
            if np.isfinite(gain.low)
            else value
        )

    rows = [
        (when, *(cell(hindcast.gain(name, UNPERTURBED, over=leads)) for name in (*SOURCES, "combined")))
        for when, leads in spans.items()
    ]
    return markup.table(("Lead time", *SOURCES.values(), "All three"), rows)


def build(visitor: Visitor) -> Sheet:
    theme, height = visitor.theme, f"calc({FULL} - 150px)"
    words, table = (
        TextCard("", _headline),
        TextCard("Error taken off by allowing for each source", _table),
    )
    gains = ChartCard(
        "What each source is worth",
        _gains,
        lead_chart,
        theme,
        hint="Each line lets the members differ in one way only, against an unperturbed forecast. The error is "
        "the continuous ranked probability score (CRPS). The sources overlap, so the lines do not add up.",
        height=height,
    )
    areas = ChartCard(
        "Telling rain from no rain",
        _areas,
        lead_chart,
        theme,
        hint="The area under the relative operating characteristic (ROC) says how well the members tell rain "
        "above this rate from the rest. An area of 1 is perfect, and 0.5 is a guess.",
        height=height,
    )
    return Sheet(
        stack(words, grid(gains, areas), table), [card.part for card in (words, gains, areas, table)]
    )
