"""When it pays to act, and how that rule would have fared."""

from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.rain import times_of
from rainspread.runs.graph import Run
from rainspread.runs.stages.hindcast import track_record
from rainspread.verify.cost_loss import COST_RATIOS
from rainspread_dashboard.pages.page import Sheet, wall_clock
from rainspread_dashboard.pages.story.coming import outlook
from rainspread_dashboard.pages.story.options import HEIGHT, PageOptions, story_theme
from rainspread_dashboard.parts.cards import Card, TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import control
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.phrases import headline
from rainspread_dashboard.plots.plain_words import chance_words, paying_sentence, rain_event, value_sentence
from rainspread_dashboard.plots.story import Worth, value_chart
from rainspread_dashboard.state.visitor import Visitor

_COSTS_HINT = "Both in the same money. Only their ratio matters."
_VALUE_HINT = "At 100 % a forecast is as good as knowing. At 0 it is no better than always, or never, acting."


def _headline(run: Run, options: PageOptions) -> Markup:
    sentence = paying_sentence(options.cost, options.loss)
    try:
        here = outlook(run, options)
    except InputError:
        return headline(sentence)
    members = here.rates.sizes["member"]
    if members == 1:
        return headline(
            sentence, "The chosen forecast has one outcome, and so gives no chance to set against it."
        )
    pays = options.cost < options.loss and here.hits / members >= options.cost / options.loss
    then = wall_clock(run).instant(times_of(here.rates)[-1])
    return headline(
        sentence,
        f"The chance that {here.event} by {then} is {chance_words(here.hits, members)}",
        f"({here.hits} of {members} outcomes), so the rule says {'act' if pays else 'wait'}.",
    )


def _fared(run: Run, options: PageOptions) -> Markup:
    record, cost_ratio = track_record(run), options.cost / options.loss
    outcome = record.outcome(cost_ratio)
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
        value_sentence(record.value(cost_ratio)),
        markup.table(["", "Occasions", "In every 100"], rows),
        rain_event(record.threshold, record.lead),
        record.grounds,
    )


def _in_a_hundred(share: float) -> str:
    return "under 1" if 0 < share < 0.005 else f"{100 * share:.0f}"


def _worth(run: Run, options: PageOptions) -> Worth:
    record, own = track_record(run), options.cost / options.loss
    return Worth(COST_RATIOS, record.table(COST_RATIOS)["value"].to_numpy(), own, record.value(own))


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
