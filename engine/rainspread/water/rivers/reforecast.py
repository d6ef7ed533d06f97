"""Forecasts replayed from many origins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from rainspread.model.catchments import Catchment
from rainspread.model.notes import Note, Notes
from rainspread.model.options import Options
from rainspread.model.rain import times_of
from rainspread.model.times import HOUR, Duration, Period
from rainspread.water.rain_record import RainRecord
from rainspread.water.rivers.forcing import measured_flow
from rainspread.water.rivers.simulation import FLOW, as_members
from rainspread.water.rivers.site_model import SiteModel
from rainspread.water.rivers.site_run import RiverSetup, SiteRun
from rainspread.water.site_rain import joined


class ReforecastOptions(Options):
    every: Duration = Field(3 * HOUR, title="An origin every")
    most_nowcasts: int = Field(
        8,
        ge=1,
        le=100_000,
        title="Most origins with a nowcast",
        description="Each takes a second or so. Those with most rain in the hours before them are kept.",
    )


@dataclass(frozen=True)
class Reforecast:
    data: xr.Dataset
    notes: Notes


def origins_in(
    period: Period, every: pd.Timedelta, anchor: pd.Timestamp, step: pd.Timedelta
) -> pd.DatetimeIndex:
    """From the period's start to its end, each moved back to the end of a step."""
    wanted = pd.date_range(period.start, period.end, freq=max(every, step), unit="ns")
    return wanted - (wanted - anchor) % step


def wettest(origins: pd.DatetimeIndex, record: RainRecord, most: int) -> pd.DatetimeIndex:
    """By the rain before them, and so by nothing that a forecaster would not know."""
    if len(origins) <= most:
        return origins
    window = max(6 * HOUR, record.step)
    ends = pd.date_range(origins[0] - window // record.step * record.step, origins[-1], freq=record.step)
    rain = pd.Series(np.nansum(record.radar_first(ends, record.step).values, axis=1), ends)
    return rain.rolling(window).sum()[origins].nlargest(most).index.sort_values()


def given_the_rain(
    record: RainRecord,
    origins: pd.DatetimeIndex,
    leads: pd.TimedeltaIndex,
    models: Mapping[str, SiteModel],
    setup: RiverSetup,
    members: int,
) -> tuple[np.ndarray, list[Note]]:
    """m³/s, `(member, origin, lead, site)`, from one run of the model through all the origins."""
    step = leads[0]
    rain = joined(record.of_series(pd.date_range(origins[0], origins[-1] + leads[-1], freq=step), step))
    rain, earlier = as_members(rain, members), record.warm_up(origins[0] - step, step)
    flow, notes = (
        np.empty((members, len(origins), len(leads), len(record.catchments)), np.float32),
        list[Note](),
    )
    for site, catchment in enumerate(record.catchments):
        run = SiteRun.of(
            catchment, record.catchments, rain, earlier, models[catchment.name], setup, origins[0]
        )
        steps = earlier.sizes["time"] + times_of(rain).searchsorted(origins)
        flow[..., site] = run.forecasts(steps, len(leads))
        notes += run.notes(flow[..., site], steps)
    return flow, notes


def as_dataset(
    flow: np.ndarray,
    origins: pd.DatetimeIndex,
    leads: pd.TimedeltaIndex,
    catchments: Sequence[Catchment],
    has_nowcast: np.ndarray,
) -> xr.Dataset:
    step = leads[0]
    ends = pd.date_range(origins[0], origins[-1] + leads[-1], freq=step)
    measured = np.column_stack([measured_flow(catchment, ends, step) for catchment in catchments])
    measured = measured[ends.searchsorted(origins)[:, None] + np.arange(len(leads) + 1)].astype(np.float32)
    latest = np.column_stack([_latest_flow(catchment, origins) for catchment in catchments])
    units = {"units": FLOW["units"]}
    return xr.Dataset(
        {
            "flow": (("member", "origin", "lead", "site"), flow, units),
            "measured_flow": (("origin", "lead", "site"), measured[:, 1:], units),
            "persistence": (("origin", "site"), latest, units | {"long_name": "the latest measured flow"}),
            "has_nowcast": (
                "origin",
                has_nowcast.astype(np.int8),
                {"long_name": "0 where given the rain that fell"},
            ),
        },
        {
            "member": np.arange(len(flow)),
            "origin": ("origin", origins.as_unit("ns"), {"standard_name": "forecast_reference_time"}),
            "lead": ("lead", leads.as_unit("ns"), {"standard_name": "forecast_period"}),
            "site": np.array([catchment.name for catchment in catchments], object),
        },
    )


def _latest_flow(catchment: Catchment, origins: pd.DatetimeIndex) -> np.ndarray:
    if (series := catchment.series.get("flow_m3s")) is None:
        return np.full(len(origins), np.nan, np.float32)
    recent = series.index[1] - series.index[0] - pd.Timedelta(seconds=1)
    return series.reindex(origins, method="ffill", tolerance=recent).to_numpy(np.float32)
