"""When it pays to act, and how that rule would have fared."""

import numpy as np
from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.rain import times_of
from rainspread.runs.graph import Run
from rainspread.scores import relative_value
from rainspread_dashboard.pages.page import Sheet, wall_clock
from rainspread_dashboard.pages.story.coming import outlook
from rainspread_dashboard.pages.story.look import HEIGHT, Look, story_theme
from rainspread_dashboard.pages.story.record import track_record
from rainspread_dashboard.parts.cards import Card, TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import control
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.phrases import headline
from rainspread_dashboard.plots.plain_words import chance_words, paying_sentence, value_sentence
from rainspread_dashboard.plots.story import Worth, value_chart
from rainspread_dashboard.plots.words import place_words
from rainspread_dashboard.state.visitor import Visitor

_COST_RATIOS = np.arange(1, 100) / 100
_COSTS_HINT = "Both in the same money. Only their ratio matters."
_VALUE_HINT = "At 100 % a forecast is as good as knowing. At 0 it is no better than always, or never, acting."


def _headline(run: Run, look: Look) -> Markup:
    sentence = paying_sentence(look.cost, look.loss)
    try:
        here = outlook(run, look)
    except InputError:
        return headline(sentence)
    threshold, then = run.settings.threshold, wall_clock(run).instant(times_of(here.rates)[-1])
    reaches = here.rates.values[:, -1] >= threshold
    if len(reaches) == 1:
        return headline(
            sentence, "The chosen forecast has one outcome, and so gives no chance to set against it."
        )
    pays = look.cost < look.loss and reaches.mean() >= look.cost / look.loss
    place = here.name or place_words(*here.place)
    chance = chance_words(int(reaches.sum()), len(reaches))
    return headline(
        sentence,
        f"For rain of {threshold:g} mm an hour or more at {place} on {then} the chance is {chance}",
        f"({reaches.sum()} of {len(reaches)} outcomes), so the rule says {'act' if pays else 'wait'}.",
    )


def _fared(run: Run, look: Look) -> Markup:
    record, cost_ratio = track_record(run), look.cost / look.loss
    outcome = record.votes.contingency(cost_ratio if cost_ratio < 1 else np.inf)
    counts = {
        "Hits: acted, and the rain came": outcome.hits,
        "False alarms: acted, and it did not": outcome.false_alarms,
        "Misses: waited, and the rain came": outcome.misses,
        "Waited, and it did not": outcome.correct_negatives,
    }
    rows = [
        (name, f"{count:,.0f}", _in_a_hundred(count / record.votes.cases)) for name, count in counts.items()
    ]
    return markup.html(
        "<p>{}</p>{}<small>For rain of {}. {} Each place counts as one occasion.</small>",
        value_sentence(float(relative_value(outcome, cost_ratio=cost_ratio))),
        markup.table(["", "Occasions", "In every 100"], rows),
        record.event,
        record.grounds,
    )


def _in_a_hundred(share: float) -> str:
    return "under 1" if 0 < share < 0.005 else f"{100 * share:.0f}"


def _worth(run: Run, look: Look) -> Worth:
    votes = track_record(run).votes

    def value(cost_ratio: float) -> float:
        return float(relative_value(votes.contingency(cost_ratio), cost_ratio=cost_ratio))

    own = look.cost / look.loss
    return Worth(_COST_RATIOS, np.array([value(ratio) for ratio in _COST_RATIOS]), own, value(own))


def build(visitor: Visitor) -> Sheet:
    words = TextCard("", _headline)
    inputs = (control(visitor, f"view.{name}", sizing_mode="stretch_width") for name in ("cost", "loss"))
    costs = Card("Your figures", grid(*inputs), hint=_COSTS_HINT)
    fared = TextCard("How that rule would have fared", _fared, kind="story")
    worth = ChartCard(
        "What the forecast is worth",
        _worth,
        value_chart,
        story_theme(visitor),
        hint=_VALUE_HINT,
        height=HEIGHT,
    )
    return Sheet(stack(words, grid(stack(costs, fared), worth)), [words.part, fared.part, worth.part])
