"""A study's methods for what may come."""

from typing import Any

import xarray as xr

from rainspread.ensemble.summaries import summarise
from rainspread.model.times import format_instant
from rainspread.nowcast.blending.methods import checked_lead
from rainspread.nowcast.history import LONGEST_LEAD
from rainspread.nowcast.result import duration_of
from rainspread.runs.api.base import (
    Length,
    Out,
    StudyBase,
    Time,
    deliver,
    deliver_members,
    write_result,
)
from rainspread.runs.stages import forecast


class ForecastMethods(StudyBase):
    def nowcast(
        self,
        *,
        method: str | None = None,
        totals: Length = None,
        summary: bool = False,
        out: Out = None,
        origin: Time = None,
        lead: Length = None,
        members: int | None = None,
        seed: int | None = None,
        threshold: float | None = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Forecast the rain from the radar scans up to `origin`.

        Parameters
        ----------
        method
            The nowcast method, such as `"steps"`; by default, `"combined"`.
        lead
            Up to 6 hours. The methods `blended` and `model` take 48, with hourly means after the sixth.
        totals
            A duration. The result is then in mm over each such time.
        summary
            Give the members' `mean`, `spread` and `chance` of reaching `threshold`, `(time, y, x)`, in their
            place.
        out
            A file to write as well. With this or `summary`, members are handled one at a time, so any number
            fits.
        origin, members, seed, threshold, **settings
            As described under `Study`.

        Returns
        -------
        `rain` in mm/h, `(member, time, y, x)`, and the attribute `origin`.
        """
        settings.update(origin=origin, members=members, seed=seed, threshold=threshold)
        run = self._run(settings, {"nowcast.method": method})
        if lead and run.settings.nowcast.method.uses_model and duration_of("lead", lead) > LONGEST_LEAD:
            run = self._run(settings, {"nowcast.method": method, "model_lead": checked_lead(lead)})
            result = run[forecast.far_nowcast]
        else:
            run = self._run(settings, {"nowcast.method": method, "lead": lead})
            result = run[forecast.streamed_nowcast]
        drawn = result.members if totals is None else result.totals(totals)
        about = xr.Dataset(attrs={"origin": format_instant(result.origin)})
        if summary:
            maps = summarise(drawn, run.settings.threshold)
            return deliver(about.assign(vars(maps)), run, out)
        if out is None:
            return deliver_members(about, drawn, run, out)
        return write_result(about, run, out, members=drawn)
