"""Ranking tables. They sort in the browser, so they sort in a saved briefing too."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from rainspread.scores import Interval
from rainspread.verify.ranking import Ranking
from rainspread_dashboard.plots import markup

_SORT = (
    "const head = this.closest('th'), body = head.closest('table').tBodies[0];"
    "const way = head.ariaSort === 'ascending' ? -1 : 1, key = row => Number(row.cells[head.cellIndex].dataset.key);"
    "for (const other of head.parentNode.cells) other.ariaSort = null;"
    "head.ariaSort = way > 0 ? 'ascending' : 'descending';"
    "body.append(...[...body.rows].sort((one, other) => way * (key(one) - key(other))))"
)


@dataclass(frozen=True)
class Column:
    title: str
    form: str = "{:.2f}"
    ideal: float = 0.0
    """A first click puts the score nearest to this on top."""
    with_interval: bool = True


ESTIMATE_COLUMNS = {
    "rmse_mm": Column("Root mean square error (mm)"),
    "share_of_radar": Column("Share of raw radar's", "{:.0%}"),
    "share_of_gauges_alone": Column("Share of gauges' alone", "{:.0%}"),
    "mae_mm": Column("Mean absolute error (mm)"),
    "bias_mm": Column("Bias (mm)", "{:+.2f}"),
    "correlation": Column("Correlation", ideal=1, with_interval=False),
}
ENSEMBLE_COLUMNS = {
    "crps_mm": Column("Ranked probability score (mm)"),
    "inside_90": Column("Inside the 90 % band", "{:.0%}", ideal=0.9),
    "width_90_mm": Column("Its width (mm)", with_interval=False),
}


def ranking_table(
    ranking: Ranking, columns: Mapping[str, Column], titles: Mapping[str, str], chosen: str
) -> Markup:
    """It opens sorted by the first column of scores. The row of `chosen` stands out."""
    head = [
        markup.html(
            '<th scope="col"{}><button onclick="{}">{}</button></th>',
            Markup(' aria-sort="ascending"' if number == 1 else ""),
            _SORT,
            title,
        )
        for number, title in enumerate(["Method", *(column.title for column in columns.values())])
    ]
    alphabet = sorted(ranking.scores, key=titles.__getitem__)
    rows = [
        markup.html(
            '<tr class="{}"><td data-key="{}">{}</td>{}</tr>',
            "chosen" if method == chosen else "",
            alphabet.index(method),
            titles[method],
            markup.joined(_cell(scores[name], column) for name, column in columns.items()),
        )
        for method, scores in ranking.scores.items()
    ]
    template = '<table class="tight ranking"><thead><tr>{}</tr></thead><tbody>{}</tbody></table>'
    return markup.html(template, markup.joined(head), markup.joined(rows))


def _cell(score: Interval, column: Column) -> Markup:
    if np.isnan(score.value):
        return Markup('<td data-key="1e30">undefined</td>')
    value, low, high = (column.form.format(v).replace("-", "−") for v in (score.value, score.low, score.high))
    value, interval = (
        value.replace("%", " %"),
        f"{low.rstrip('%')} to {high.rstrip('%')}" if column.with_interval and score.high > score.low else "",
    )
    span = markup.html(' <span class="interval">{}</span>', interval) if column.with_interval else ""
    return markup.html('<td data-key="{:.6f}">{}{}</td>', abs(score.value - column.ideal), value, span)
