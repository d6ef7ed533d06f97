"""Where a flow forecast's uncertainty comes from, and how much of the rain's spread survives in each system."""

import numpy as np
from markupsafe import Markup

from rainspread.model.rain import times_of
from rainspread.runs.graph import Run
from rainspread.runs.stages import budget
from rainspread_dashboard.pages.page import Sheet, catchment_of, catchments_of, forecast_aside
from rainspread_dashboard.pages.water.layout import FULL, LOWER, UPPER, tab_sheet
from rainspread_dashboard.pages.water.options import PageOptions
from rainspread_dashboard.pages.water.river import site_choices
from rainspread_dashboard.parts.cards import TextCard
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.plots import markup, phrases
from rainspread_dashboard.plots.budget import VarianceShares, budget_sentence, share_chart, size_chart
from rainspread_dashboard.plots.words import rounded
from rainspread_dashboard.state.visitor import Visitor

_LONGEST_BAR = 4.0
_SURVIVAL_HINT = (
    "For the rain that fell. A spread is the members' standard deviation as a share of their mean. "
    "A bar past the tick means that the system magnifies the uncertainty in its rain; one short of it, that it damps it."
)


def build(visitor: Visitor) -> Sheet:
    theme, sites = visitor.theme, site_choices(visitor)
    charts = [
        ChartCard(
            "Where the uncertainty comes from",
            _shares,
            share_chart,
            theme,
            tools=[sites.widget],
            height=UPPER,
        ),
        ChartCard("How large it is", _shares, size_chart, theme, height=LOWER),
    ]
    charts[1].retitle("How large it is", "the standard deviation of the flow, in the same shares")
    survival = TextCard("How much of the rain's spread survives", _survival, hint=_SURVIVAL_HINT, height=FULL)
    return tab_sheet(TextCard("", _headline), [(1.4, charts), (1, [survival])], choices=[sites])


def _shares(run: Run, options: PageOptions) -> VarianceShares:
    site, found = catchment_of(run, options.site).name, run[budget.budget]
    share, spread = found.share.sel(site=site), found.spread.sel(site=site)
    titles = tuple(budget.SOURCES[name] for name in share["source"].values)
    return VarianceShares(site, times_of(share) - found.origin, titles, share.values, spread.values)


def _headline(run: Run, options: PageOptions) -> Markup:
    shares = _shares(run, options)
    return phrases.headline(
        budget_sentence(shares),
        f"For the flow of {catchment_of(run, options.site).label}.",
        forecast_aside(run),
    )


def _survival(run: Run, options: PageOptions) -> Markup:
    others = catchments_of(run).keys() - {catchment_of(run, options.site).name}
    found = [
        one
        for one in run[budget.survival]
        if np.isfinite(one.ratio) and not (one.outcome.startswith("River") and one.system in others)
    ]
    if not found:
        return phrases.wanting("The members' rain does not differ here, so there is no spread to follow.")
    longest = min(max(1.25, *(one.ratio for one in found)), _LONGEST_BAR)
    rows = [
        (
            phrases.with_detail(
                one.outcome, f"rain ±{_share(one.rain_spread)}, result ±{_share(one.outcome_spread)}"
            ),
            phrases.meter(one.ratio / longest, f"× {rounded(one.ratio)}", mark=1 / longest),
        )
        for one in found
    ]
    return markup.html(
        '<div class="roomy">{}</div>', markup.table(("Result", "Its spread over the rain's"), rows)
    )


def _share(spread: float) -> str:
    return f"{rounded(100 * spread)} %"
