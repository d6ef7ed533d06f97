"""What it means here: the river against its warning levels."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr
from markupsafe import Markup

from rainspread.model.catchments import Catchment, WarningLevel
from rainspread.model.rain import step_of, times_of
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast, inputs, rivers, water_forecast
from rainspread.water.rivers.forcing import measured_flow
from rainspread_dashboard.pages.page import Sheet, catchment_of, wall_clock
from rainspread_dashboard.pages.story.options import HEIGHT, PageOptions, site_names, story_theme
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.chart import ChartCard
from rainspread_dashboard.parts.controls import Picker
from rainspread_dashboard.plots import markup
from rainspread_dashboard.plots.dots import Outcomes, dot_plot
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.hydrographs import Hydrograph, hydrograph
from rainspread_dashboard.plots.phrases import headline
from rainspread_dashboard.plots.plain_words import (
    amount_words,
    chance_sentence,
    range_sentence,
    tally_sentence,
    window_words,
)
from rainspread_dashboard.plots.words import WallClock, spoken
from rainspread_dashboard.state.visitor import Visitor

_WORTH_TELLING = 0.05
_UNIT = "m³/s"


@dataclass(frozen=True)
class _Flows:
    catchment: Catchment
    members: xr.DataArray
    """`(member, time)`."""
    origin: pd.Timestamp | None
    """None where there is no radar to forecast from, and the flows are those of the period."""


def _flows(run: Run, options: PageOptions) -> _Flows:
    catchment = catchment_of(run, options.site)
    is_forecast = run[inputs.observations].radar is not None and catchment.outline is not None
    flows = run[water_forecast.river_forecast if is_forecast else rivers.river_flows]
    origin = run[forecast.origin].time if is_forecast else None
    return _Flows(catchment, flows.flow.sel(site=catchment.name), origin)


def telling_level(members: xr.DataArray, levels: tuple[WarningLevel, ...]) -> WarningLevel | None:
    """Of those not yet passed: the highest that may well be, or else the next. None if none is left."""
    ahead = [level for level in levels if not _is_passed(members, level)]
    peaks = members.values.max(1)
    likely = [level for level in ahead if (peaks >= level.flow_m3s).mean() >= _WORTH_TELLING]
    return likely[-1] if likely else next(iter(ahead), None)


def level_sentence(members: xr.DataArray, level: WarningLevel, clock: WallClock | None) -> Markup:
    """Without a `clock` it gives no time."""
    if _is_passed(members, level):
        return markup.html("The river is already above {}.", _level_words(level))
    above = members.values >= level.flow_m3s
    firsts = times_of(members)[above.argmax(1)[above.any(1)]]
    when = window_words(firsts, step_of(members), clock) if clock else ""
    return chance_sentence(
        int(above.any(1).sum()), len(above), f"the river passes {_level_words(level)}", when
    )


def _is_passed(members: xr.DataArray, level: WarningLevel) -> bool:
    return bool((members.values[:, 0] >= level.flow_m3s).all())


def _level_words(level: WarningLevel) -> str:
    return f"the “{level.name}”" + ("" if level.name.lower().endswith("level") else " level")


def _headline(run: Run, options: PageOptions) -> Markup:
    flows, clock = _flows(run, options), wall_clock(run)
    members, name, levels = flows.members, flows.catchment.name, flows.catchment.warnings
    peaks = members.values.max(1)
    if flows.origin is None:
        sentence = markup.html("The modelled flow peaked at <b>{}</b>.", amount_words(peaks, _UNIT))
        return headline(
            sentence, f"{name} has no radar over it, so no forecast.", range_sentence(peaks, _UNIT)
        )
    scope = (
        f"{name}, in the {spoken(times_of(members)[-1] - flows.origin)} from {clock.instant(flows.origin)}."
    )
    passed = [level_sentence(members, level, clock) for level in levels if _is_passed(members, level)][-1:]
    if level := telling_level(members, levels):
        sentence = level_sentence(members, level, clock)
        aside = tally_sentence(int((peaks >= level.flow_m3s).sum()), len(peaks))
    else:
        sentence = markup.html("The highest flow is likely to be <b>{}</b>.", amount_words(peaks, _UNIT))
        aside = range_sentence(peaks, _UNIT)
    return headline(markup.joined([*passed, sentence], " "), scope, aside)


def _good_to_know(run: Run, options: PageOptions) -> Markup:
    flows = _flows(run, options)
    members, levels = flows.members, flows.catchment.warnings
    lines: list[str] = []
    if flows.origin is not None:
        others = [level for level in levels if level != telling_level(members, levels)]
        lines += [level_sentence(members, level, None) for level in others if not _is_passed(members, level)]
        lines += [] if levels else ["No warning level is set for this river."]
        if (lead := run.settings.lead) < times_of(members)[-1] - flows.origin:
            first = spoken(lead).removeprefix("1 ")
            lines.append(f"Rain is counted for the first {first} only. More would add to this.")
    lines.append("Flow is in cubic metres of water a second (m³/s).")
    return markup.joined(markup.html("<p>{}</p>", line) for line in lines)


def _river(run: Run, options: PageOptions) -> tuple[Hydrograph, str, dict[str, str]]:
    flows = _flows(run, options)
    members, catchment = flows.members, flows.catchment
    ends, step = times_of(members), step_of(members)
    fan = Fan.of(
        members,
        wall_clock(run),
        quantity="Flow",
        unit=_UNIT,
        observed=measured_flow(catchment, ends, step),
        observed_label="Measured" if flows.origin is None else "What then happened",
    )
    earlier = ends - len(ends) * step
    before = pd.Series(measured_flow(catchment, earlier, step), earlier - step / 2) if flows.origin else None
    levels, told = catchment.warnings, telling_level(members, catchment.warnings)
    shown = {level.name: level.flow_m3s for level in (levels[: levels.index(told) + 1] if told else levels)}
    return Hydrograph(fan, levels=shown, before=before, is_plain=True), catchment.name, site_names(run)


def _peaks(run: Run, options: PageOptions) -> Outcomes:
    flows = _flows(run, options)
    level = telling_level(flows.members, flows.catchment.warnings)
    marked = (level.flow_m3s, level.name) if level else (None, "")
    return Outcomes(flows.members.values.max(1), "Highest flow", _UNIT, *marked)


def build(visitor: Visitor) -> Sheet:
    theme, sites = story_theme(visitor), Picker(visitor, "view.site", width=210)
    words = TextCard("", _headline)
    river = ChartCard(
        "The river",
        _river,
        lambda drawn, theme: hydrograph(drawn[0], theme),
        theme,
        then=lambda drawn: sites.offer(drawn[2], drawn[1]),
        tools=[sites.widget],
        height=HEIGHT,
    )
    dots = ChartCard("Each dot is one way it may go", _peaks, dot_plot, theme, height=f"calc(0.5 * {HEIGHT})")
    levels = TextCard(
        "Good to know", _good_to_know, kind="story", least_height=f"calc(0.5 * {HEIGHT} - 12px)"
    )
    layout = stack(words, grid(river, stack(dots, levels), columns="7fr 5fr"))
    return Sheet(layout, [card.part for card in (river, dots, levels, words)])
