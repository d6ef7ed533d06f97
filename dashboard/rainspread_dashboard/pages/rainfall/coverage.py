"""The 90 % band in downpours, in totals and over areas. Two pages show it."""

from functools import partial
from typing import Any

from rainspread.model.errors import InputError
from rainspread.runs.graph import Run
from rainspread.runs.stages import skill
from rainspread.verify.coverage import Coverage
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.plots.fitting import coverage_chart
from rainspread_dashboard.plots.theme import Theme

_CARDS = {
    "intensity": (
        "The 90 % band by intensity",
        "Wet readings, ranked by the estimate. Under each bar is the number of cases; few cases prove little.",
    ),
    "duration": (
        "The 90 % band by duration",
        "Wet totals at each gauge. A storm ends after six dry hours.",
    ),
    "area": (
        "The 90 % band by area",
        "Each step's mean over gauges in a box. All is fitted anew without them, a third of the gauges at a time.",
    ),
}


def coverage_cards(theme: Theme, height: str) -> list[ChartCard[Any]]:
    """The last is slow, since it fits anew."""
    return [
        ChartCard(title, partial(_coverage, by), coverage_chart, theme, hint=hint, height=height)
        for by, (title, hint) in _CARDS.items()
    ]


def _coverage(by: str, run: Run, _options: object) -> Coverage:
    table = run[skill.area_coverage] if by == "area" else run[skill.gauge_skill].coverage[by]
    if not table:
        raise InputError(
            run.source.label, "there are too few wet readings to show this", "Choose a wetter period"
        )
    return table
