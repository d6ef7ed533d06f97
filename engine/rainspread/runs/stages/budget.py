"""Where a flow forecast's uncertainty comes from, and how much of the rain's survives in each system."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.notes import Note
from rainspread.model.work import report
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages import groundwater, rivers, sewers
from rainspread.runs.stages.forecast import lazy_nowcast, origin
from rainspread.runs.stages.inputs import observations
from rainspread.runs.stages.water_forecast import (
    RIVER_NEEDS,
    forecast_catchments,
    forecast_weights,
    rain_to_come,
    recent_rain,
)
from rainspread.water.budget import shapley_shares
from rainspread.water.recent_rain import end_to_end
from rainspread.water.survival import Survival, in_aquifer, in_rivers, in_sewer

SOURCES = {
    "radar_error": "Rain measurement",
    "motion": "Storm motion",
    "growth": "Growth and decay",
    "parameters": "Catchment parameters",
}
_OF_THE_NOWCAST = ("radar_error", "motion", "growth")


@dataclass(frozen=True)
class Budget:
    origin: pd.Timestamp
    share: xr.DataArray
    """Of the variance of flow, `(source, time, site)`; NaN where the flow has none."""
    spread: xr.DataArray
    """The standard deviation of flow with all sources, in m³/s, `(time, site)`."""


@stage(
    "Sharing out the uncertainty",
    needs=[observations, lazy_nowcast, rivers.catchment_weights],
    uses=["flow_lead"],
)
def _coming_rain(run: Run) -> xr.DataArray:
    """From a nowcast whose fields are not kept, since there are eight of them."""
    return rain_to_come(run, forecast_weights(run), run.settings.flow_lead, lazy_nowcast)


@stage(
    "Sharing out the uncertainty", needs=[*RIVER_NEEDS, _coming_rain], uses=["updating", "members", "seed"]
)
def budget(run: Run) -> Budget:
    """It always rests on the `combined` nowcast, whose sources can be switched one by one."""
    recent, members, flows = run[recent_rain], run.settings.members, list[xr.DataArray]()

    def outcome(on: frozenset[str]) -> np.ndarray:
        report("Sharing out the uncertainty", len(flows) / 2 ** len(SOURCES))
        switched = {"nowcast.method": "combined"} | {
            f"nowcast.{name}": name in on for name in _OF_THE_NOWCAST
        }
        rain = end_to_end(
            recent.members if "radar_error" in on else recent.centre, run.changed(switched)[_coming_rain]
        )
        rain = rain.isel(member=np.arange(members) % rain.sizes["member"]).assign_coords(
            member=np.arange(members)
        )
        flows.append(forecast_catchments(run, rain, run.settings.seed if "parameters" in on else None).flow)
        return flows[-1].values

    shares, like = shapley_shares(outcome, list(SOURCES)), flows[-1].isel(member=0, drop=True)
    share = xr.DataArray(shares.shares, {"source": list(SOURCES), **like.coords}, ("source", *like.dims))
    return Budget(
        run[origin].time, share.assign_attrs(like.attrs, units="1"), like.copy(data=np.sqrt(shares.variance))
    )


@stage(
    "Comparing spreads",
    needs=[
        observations,
        rivers.river_flows,
        sewers.sewer,
        sewers.sewer_flows,
        groundwater.aquifer,
        groundwater.aquifer_heads,
    ],
)
def survival(run: Run) -> tuple[Survival, ...]:
    """For the rain that fell, and its uncertainty alone. Each outcome is set against the total of its own rain."""
    observed, found = run[observations], list[Survival]()
    for is_there, survivors in (
        (observed.systems.sewers, _in_sewer),
        (observed.catchments, _in_rivers),
        (observed.systems.aquifer, _in_aquifer),
    ):
        try:
            found += survivors(run) if is_there else []
        except InputError as error:
            run.trace.notes.append(Note("dropped", f"One system is left out of the spreads. {error}"))
    return tuple(found)


def _in_sewer(run: Run) -> list[Survival]:
    return in_sewer(run[sewers.sewer].name, run[sewers.sewer_flows])


def _in_rivers(run: Run) -> list[Survival]:
    return in_rivers(run.changed({"parameter_doubt": "never"})[rivers.river_flows])


def _in_aquifer(run: Run) -> list[Survival]:
    return in_aquifer(run[groundwater.aquifer].name, run[groundwater.aquifer_heads].data)
