"""The forecast on the Overview: in a sentence, laid over what fell, and as a river's chart of its own."""

from contextlib import suppress
from dataclasses import dataclass, replace

from markupsafe import Markup

from rainspread.model.errors import InputError
from rainspread.model.rain import like, rate_per_unit, step_of
from rainspread.prepare.accumulate import accumulate
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast, inputs, water_forecast
from rainspread.water.rivers.warning_levels import crossings
from rainspread_dashboard.pages.forecast.results import place_of, rain_clause
from rainspread_dashboard.pages.page import catchment_of, catchments_of, wall_clock
from rainspread_dashboard.pages.water import flows
from rainspread_dashboard.pages.water.options import PageOptions as WaterOptions
from rainspread_dashboard.plots import markup, phrases
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.hydrographs import Hydrograph

_WORTH_TELLING = 0.1
"""The highest warning level with this chance is the one that is named."""


@dataclass(frozen=True)
class River:
    chart: Hydrograph
    site: str
    sites: list[str]


def forecast_hydrograph(run: Run, site: str | None, *, with_members: bool) -> River:
    options = WaterOptions(when="forecast", site=site, members=with_members)
    catchment = catchment_of(run, options.site)
    chart = flows.flow_chart(run, options, run[water_forecast.river_forecast], catchment)
    return River(
        replace(chart, marks={"Origin": run[forecast.origin].time}), catchment.name, list(catchments_of(run))
    )


def forecast_headline(run: Run, site: str | None) -> Markup:
    size = run[forecast.nowcast].members.size
    return phrases.headline(
        _sentence(run, site),
        f"Ranges and chances are of {size} members; a range holds 9 in 10."
        if size > 1
        else "One forecast shows no uncertainty.",
        "Rain that falls after the lead time is not counted.",
    )


def sentence(run: Run, site: str | None) -> Markup | str:
    """Beside what fell. Where no forecast can be made, the Forecast tab says why."""
    with suppress(InputError):
        return _sentence(run, site, names_place=False)
    return ""


def rain_overlay(run: Run, point: tuple[float, float] | None) -> Fan | None:
    """Means over the chart's own step, or over all of a shorter lead time."""
    with suppress(InputError):
        rates = place_of(run, point, None).members
        own, count = step_of(rates), rates.sizes["time"]
        scans = max(min(run.settings.step // own, count), 1)
        ends = rates.indexes["time"][scans - 1 :: scans]
        depths = accumulate(rates.T.assign_attrs(cell_methods="time: mean"), scans * own, ends=ends).T
        means = like(depths, depths.values * rate_per_unit(depths))
        return Fan.of(means, wall_clock(run), quantity="Rain", unit="mm/h")
    return None


def flow_overlay(run: Run, site: str) -> Fan | None:
    with suppress(InputError):
        flow = run[water_forecast.river_forecast].flow.sel(site=site)
        return Fan.of(flow, wall_clock(run), quantity="Flow", unit="m³/s")
    return None


def _sentence(run: Run, site: str | None, *, names_place: bool = True) -> Markup:
    clock, place = wall_clock(run), place_of(run, None, site)
    place = place if names_place or place.point else replace(place, words="there")
    start = markup.html("From {}, {}", clock.instant(run[forecast.origin].time), rain_clause(run, place))
    catchment = next((one for one in run[inputs.observations].catchments if one.name == place.name), None)
    if catchment is None:
        return start + "."
    flow = run[water_forecast.river_forecast].flow.sel(site=catchment.name)
    if not (found := crossings(flow, catchment.warnings)):
        return start + markup.html(
            ", and the flow peaks at {}.", phrases.about(flow.max("time").values, "m³/s")
        )
    told = next((crossing for crossing in reversed(found) if crossing.chance >= _WORTH_TELLING), found[0])
    if told.times is None:
        return start + markup.html("; no member reaches {}.", told.level.name)
    if told.times[2] == flow.indexes["time"][0]:
        peak = phrases.about(flow.max("time").values, "m³/s")
        return start + markup.html("; the river, already at {}, peaks at {}.", told.level.name, peak)
    by = f"{told.times[1] + clock.offset:%H:%M}"
    return start + markup.html(
        "; {}: <b>{}</b>, likely by {}.",
        told.level.name,
        phrases.chance(told.chance, flow.sizes["member"]),
        by,
    )
