"""Phrases and small tables that the pages share."""

import numpy as np
from markupsafe import Markup

from rainspread.model.notes import counted
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.words import rounded


def headline(sentence: Markup | str, *asides: str) -> Markup:
    return markup.html("{}<small>{}</small>", sentence, " ".join(filter(None, asides)))


def about(members: np.ndarray, unit: str, digits: int = 2) -> Markup:
    """The median in bold, and the range of 9 in 10 members."""
    low, middle, high = np.quantile(members, [0.05, 0.5, 0.95])
    digits += len({rounded(value, digits) for value in (low, middle, high)}) < 3 and bool(high > low)
    low, middle, high = (rounded(value, digits) for value in (low, middle, high))
    return markup.html("<b>{} {}</b>{}", middle, unit, f" ({low} to {high})" if low != high else "")


def range_aside(members: int, sources: str = "the rain alone") -> str:
    if members == 1:
        return "This rests on one account of the rain, so it shows none of the uncertainty."
    return f"Ranges hold 90 % of the {counted(members, 'member')}, and show the uncertainty in {sources}."


def meter(share: float, words: str, *, mark: float | None = None, colour: str = "accent") -> Markup:
    """A bar filled to `share`, beside its `words`. A `mark` is a tick at that share."""
    tick = "" if mark is None else markup.html('<i style="left: {:.0%}"></i>', mark)
    template = '<div class="meter"><div><b style="width: {:.0%}; background: var(--{})"></b>{}</div><span>{}</span></div>'
    return markup.html(template, min(share, 1), colour, tick, words)


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def chance(share: float, members: int) -> str:
    """Never 0 or 100 %, since the members are few."""
    if members == 1:
        return "yes" if share else "no"
    finest = max(-(-100 // members), 1)
    if 0.005 < share < 0.995:
        return percent(share)
    return f"< {finest} %" if share < 0.5 else f"> {100 - finest} %"


def score(value: float) -> str:
    return f"{value:.2f}".replace("-", "−") if np.isfinite(value) else "undefined"


def with_detail(name: str, detail: str) -> Markup:
    return markup.html('{}<small class="under">{}</small>', name, detail)


def wanting(words: str) -> Markup:
    """What a card needs before it can show anything."""
    return markup.html('<p class="wanting">{}</p>', words)


def explained(short: str) -> Markup:
    return markup.html('<abbr title="{}">{}</abbr>', _LONG_NAMES[short], short)


_LONG_NAMES = {
    "NSE": "Nash-Sutcliffe efficiency: 1 is perfect, and 0 is no better than the mean",
    "KGE": "Kling-Gupta efficiency: 1 is perfect in timing, variability and volume",
    "GOF": "Goodness of fit: the share of steps at which the measurement lies among the members",
}
EFFICIENCIES = "NSE and KGE are the Nash-Sutcliffe and Kling-Gupta efficiencies; 1 is perfect."
