"""Each member's rain through each catchment's river model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.catchments import Catchment
from rainspread.model.notes import Note, Notes, counted, distinct
from rainspread.model.rain import like, step_of, times_of
from rainspread.model.times import HOUR
from rainspread.water.rivers.forcing import forcing_of, measured_flow
from rainspread.water.rivers.models import SiteModel
from rainspread.water.site_rain import joined

_UPDATED_OVER = pd.Timedelta(days=30)
_STALE_FLOW = 3 * HOUR


@dataclass(frozen=True)
class RiverFlows:
    flow: xr.DataArray
    """m³/s, `(member, time, site)`."""
    rain: xr.DataArray
    """mm a step, `(member, time, site)`."""
    measured: xr.DataArray
    """m³/s, `(time, site)`; NaN where there is no record."""
    notes: Notes
    rain_before: xr.DataArray | None = None
    """Of a forecast: the rain that led up to it, for half as long as it runs."""


def simulate_rivers(
    catchments: Sequence[Catchment],
    rain: xr.DataArray,
    earlier_rain: xr.DataArray,
    models: Mapping[str, SiteModel],
    *,
    parameter_seed: int | None = None,
    origin: pd.Timestamp | None = None,
    updating: bool = True,
) -> RiverFlows:
    """`rain` is `(member, time, site)`. All members warm up on `earlier_rain`, `(time, site)`.

    With a `parameter_seed`, members differ in their parameters too. With an `origin` this is a forecast: it
    knows nothing measured later, starts from the latest measured flow, and gives only the later steps.
    """
    step, warm_up, members = step_of(rain), earlier_rain.sizes["time"], rain.sizes["member"]
    whole = joined(earlier_rain, rain)
    ends, flows, notes = times_of(whole), [], list[Note]()
    for catchment in catchments:
        model, known = models[catchment.name], catchment if origin is None else catchment.known_at(origin)
        forcing, forcing_notes = forcing_of(known, catchments, whole, warm_up)
        vectors = model.best if parameter_seed is None else model.varied(members, parameter_seed)
        notes += [
            *forcing_notes,
            *model.notes,
            *([] if parameter_seed is None else [model.uncertainty_note()]),
        ]
        if origin is not None and updating:
            so_far = measured_flow(known, ends, step)
            so_far[(ends > origin) | (ends <= origin - _UPDATED_OVER)] = np.nan
            flows.append(model.method.updated(forcing, vectors, so_far))
            notes += _updating_notes(catchment.name, ends[np.isfinite(so_far)], origin)
        else:
            flows.append(model.method.function(forcing, vectors))
    shown = rain if origin is None else rain.isel(time=times_of(rain) > origin)
    measured = np.column_stack([measured_flow(catchment, times_of(shown), step) for catchment in catchments])
    if origin is None:
        notes += _gap_notes(catchments, measured)
    described = {"units": "m3 s-1", "cell_methods": "time: mean"}
    return RiverFlows(
        like(shown, np.stack(flows, axis=-1)[:, -shown.sizes["time"] :], **described).rename("flow"),
        shown,
        like(shown.isel(member=0, drop=True), measured, **described).rename("measured_flow"),
        distinct(notes),
        None if origin is None else rain.sel(time=slice(origin - (ends[-1] - origin) / 2 + step, origin)),
    )


def _gap_notes(catchments: Sequence[Catchment], measured: np.ndarray) -> list[Note]:
    return [
        Note(
            "gap",
            f"Measured flow at {catchment.name} is unknown in {counted(gaps, 'step')}, left out of the scores.",
        )
        for catchment, gaps in zip(catchments, np.isnan(measured).sum(0), strict=True)
        if gaps and "flow_m3s" in catchment.series
    ]


def _updating_notes(site: str, measured_at: pd.DatetimeIndex, origin: pd.Timestamp) -> list[Note]:
    if measured_at.empty:
        return [
            Note("fallback", f"{site} has no recent measured flow, so its forecast starts from the model's.")
        ]
    if (age := origin - measured_at[-1]) > _STALE_FLOW:
        return [
            Note("gap", f"The latest measured flow at {site} is {age / HOUR:.0f} hours old at the origin.")
        ]
    return []
