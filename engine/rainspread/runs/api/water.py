"""A study's methods for sewers and aquifers, and for what all water models share."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from rainspread.runs import water_results as results
from rainspread.runs.api.base import Length, Out, Span, Time, deliver
from rainspread.runs.api.rivers import RiverMethods, recorded
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast
from rainspread.runs.water_exports import ExportFormat, export_members


class WaterMethods(RiverMethods):
    def sewer(
        self,
        *,
        out: Out = None,
        period: Span = None,
        step: Length = None,
        origin: Time = None,
        lead: Length = None,
        members: int | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Run the study's SWMM model for each member.

        Parameters
        ----------
        out
            A file to write as well, in the format that its ending names.
        period, step, origin, lead, members, seed, **settings
            As described under `Study`.

        Returns
        -------
        `outflow`, `(member, time)`, and `flow`, `(member, time, link)`, in m³/s; `depth` in m,
        `(member, time, node)`; `flood_volume` in m³, `(member, node)`; and `flood_chance`, `(node,)`.
        """
        settings.update(period=period, step=step, origin=origin, lead=lead, members=members, seed=seed)
        run, ahead = self._timed_run(settings)
        return deliver(_dated(results.sewer_data(run, ahead), run, ahead), run, out)

    def aquifer(
        self,
        *,
        out: Out = None,
        period: Span = None,
        step: Length = None,
        origin: Time = None,
        lead: Length = None,
        members: int | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Run the layered aquifer model for each member, in daily steps (after Jensen, 2012).

        Parameters
        ----------
        out
            A file to write as well, in the format that its ending names.
        period, step, origin, lead, members, seed, **settings
            As described under `Study`.

        Returns
        -------
        `head` in m, `(member, time, borehole)`; `rain` and `recharge` in mm a day, `(member, time)`; and the
        top layer's `head_mean` and `head_spread` in m, `(map_time, y, x)`.
        """
        settings.update(period=period, step=step, origin=origin, lead=lead, members=members, seed=seed)
        run, ahead = self._timed_run(settings)
        heads = results.heads_of(run, ahead)
        maps = heads.maps.rename(time="map_time", mean="head_mean", spread="head_spread")
        return deliver(_dated(heads.data.merge(maps), run, ahead), run, out)

    def well(
        self, *, out: Out = None, members: int | None = None, seed: int | None = None, **settings: Any
    ) -> xr.Dataset:
        """Fit a Pastas transfer-function model to a well's record, and run it for each member.

        Parameters
        ----------
        out
            A file to write as well, in the format that its ending names.
        members, seed, **settings
            As described under `Study`.

        Returns
        -------
        `head` in m, `(member, time)`, and `measured_head`, `(time,)`. The fit's scores are attributes.
        """
        settings.update(members=members, seed=seed)
        run = self._run(settings)
        return deliver(results.well_data(run), run, out)

    def budget(
        self,
        *,
        out: Out = None,
        step: Length = None,
        origin: Time = None,
        lead: Length = None,
        members: int | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Share the variance of a flow forecast among its sources, by Shapley effects.

        Parameters
        ----------
        out
            A file to write as well, in the format that its ending names.
        step, origin, lead, members, seed, **settings
            As described under `Study`.

        Returns
        -------
        Each source's `share` from 0 to 1, `(source, time, site)`, and the flow's `spread` in m³/s,
        `(time, site)`.
        """
        settings.update(step=step, origin=origin, lead=lead, members=members, seed=seed)
        run = self._run(settings)
        return deliver(_dated(results.budget_data(run), run, True), run, out)

    def survival(
        self,
        *,
        period: Span = None,
        step: Length = None,
        members: int | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> pd.DataFrame:
        """Measure how much of the relative spread of the rain that fell survives in each river, sewer and aquifer.

        Parameters
        ----------
        period, step, members, seed, **settings
            As described under `Study`.

        Returns
        -------
        A row for each result. `rain_spread` and `outcome_spread` are standard deviations over means, and
        `ratio` is the second over the first.
        """
        settings.update(period=period, step=step, members=members, seed=seed)
        run = self._run(settings)
        return recorded(results.survival_table(run), run)

    def export(
        self,
        format: ExportFormat,
        *,
        out: str | os.PathLike[str],
        period: Span = None,
        step: Length = None,
        origin: Time = None,
        lead: Length = None,
        members: int | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> tuple[str, ...]:
        """Write the members for another program.

        Parameters
        ----------
        format, out
            `"swmm"`, `"csv"`, `"netcdf"` or `"floods"`, and the file to write.
        period, step, origin, lead, members, seed, **settings
            As described under `Study`.

        Returns
        -------
        The notes on the members.
        """
        settings.update(period=period, step=step, origin=origin, lead=lead, members=members, seed=seed)
        run, ahead = self._timed_run(settings)
        export_members(run, format, Path(out), ahead=ahead)
        return tuple(map(str, run.notes))


def _dated(data: xr.Dataset, run: Run, ahead: bool) -> xr.Dataset:
    return data.assign_attrs(origin=f"{run[forecast.origin].time.isoformat()}Z") if ahead else data
