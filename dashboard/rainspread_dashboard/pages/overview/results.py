"""What the Overview works out: a place's rain, a river's flow, and a sentence on both."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from markupsafe import Markup

from rainspread.ensemble.summaries import area_means, at_cell
from rainspread.model.gauges import positions
from rainspread.model.grid import Grid
from rainspread.model.rain import like, rate_per_unit
from rainspread.runs.graph import Run
from rainspread.runs.stages import inputs, rainfall, rivers
from rainspread_dashboard.pages.page import catchment_of, wall_clock
from rainspread_dashboard.plots import markup, phrases
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.words import place_words, spoken

_SNAP_SHARE = 0.012
"""A click this near a gauge, as a share of the map's width, means that gauge."""


@dataclass(frozen=True)
class PlaceRain:
    fan: Fan
    words: str
    place: tuple[float, float] | None
    forecast: Fan | None = None


@dataclass(frozen=True)
class SiteFlow:
    fan: Fan
    site: str
    sites: list[str]
    forecast: Fan | None = None


def place_rain(
    run: Run, place: tuple[float, float] | None, site: str | None, *, with_members: bool
) -> PlaceRain:
    """At a longitude and latitude; without one, at the wettest gauge or cell."""
    described: dict[str, Any] = {
        "quantity": "Rain",
        "unit": "mm/h",
        "observed_label": "Gauge",
        "with_members": with_members,
    }
    if run[inputs.observations].radar is None:
        site = catchment_of(run, site).name
        rain = run[rivers.catchment_rain].sel(site=site)
        return PlaceRain(Fan.of(_as_rate(rain), wall_clock(run), **described), f"over {site}", None)
    grid, gauges, truth = inputs.radar_record(run).grid, run[inputs.gauge_depth], run[inputs.true_depth]
    x, y = (
        grid.project(*place) if place and grid.contains(*grid.project(*place)) else _wettest_place(run, grid)
    )
    gauge = _gauge_near(positions(gauges.depth, grid), float(x), float(y), grid)
    if gauge is not None:
        x, y = positions(gauges.depth, grid)[gauge]
    row, column = map(int, grid.cell_of(x, y))
    fan = Fan.of(
        _as_rate(at_cell(run[rainfall.ensemble], row, column)),
        wall_clock(run),
        observed=None if gauge is None else _as_rate(gauges.depth[:, gauge]).values,
        truth=None if truth is None else _as_rate(truth[:, row, column]).values,
        **described,
    )
    lon, lat = map(float, grid.unproject(x, y))
    return PlaceRain(
        fan, f"at {place_words(lon, lat)}" if gauge is None else f"at gauge {gauges.names[gauge]}", (lon, lat)
    )


def site_flow(run: Run, site: str | None, *, with_members: bool) -> SiteFlow:
    flows, site = run[rivers.river_flows], catchment_of(run, site).name
    fan = Fan.of(
        flows.flow.sel(site=site),
        wall_clock(run),
        quantity="Flow",
        unit="m³/s",
        observed=flows.measured.sel(site=site).values,
        with_members=with_members,
    )
    return SiteFlow(fan, site, [catchment.name for catchment in run[inputs.observations].catchments])


def headline(run: Run, site: str | None, to_come: Markup | str = "") -> Markup:
    period = run[inputs.clock].period
    length = spoken(period.end - period.start)
    if run[inputs.observations].catchments:
        flows, site = run[rivers.river_flows], catchment_of(run, site).name
        totals, peaks = (
            flows.rain.sel(site=site).sum("time").values,
            flows.flow.sel(site=site).max("time").values,
        )
        template = "In {}, {} of rain fell above {}, and the modelled flow peaked at {}."
        fell = markup.html(template, length, phrases.about(totals, "mm"), site, phrases.about(peaks, "m³/s"))
    else:
        totals = np.nansum(area_means(run[rainfall.ensemble]), 1)
        template = "In {}, {} of rain fell on the area that the radar sees."
        fell = markup.html(template, length, phrases.about(totals, "mm"))
    return phrases.headline(
        markup.joined(filter(None, [fell, to_come]), "<br>"), phrases.range_aside(len(totals))
    )


def _as_rate(depth: xr.DataArray) -> xr.DataArray:
    return like(depth, depth.values * rate_per_unit(depth), units="mm/h")


def _wettest_place(run: Run, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    if len(gauges := run[inputs.gauge_depth]):
        x, y = positions(gauges.depth, grid)[np.argmax(np.nansum(gauges.depth.values, 0))]
        return x, y
    row, column = np.unravel_index(np.argmax(np.nansum(run[inputs.radar_depth].values, 0)), grid.shape)
    return grid.x[column], grid.y[row]


def _gauge_near(gauges: np.ndarray, x: float, y: float, grid: Grid) -> int | None:
    distance = np.hypot(gauges[:, 0] - x, gauges[:, 1] - y)
    reach = max(_SNAP_SHARE * grid.nx * grid.dx, grid.dx / 2)
    return int(np.argmin(distance)) if distance.size and distance.min() <= reach else None
