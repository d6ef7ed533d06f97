"""A study's methods for what may come."""

from typing import Any

import pandas as pd
import xarray as xr

from rainspread.ensemble.summaries import summarise
from rainspread.model.times import format_instant
from rainspread.nowcast.blending.methods import checked_lead
from rainspread.nowcast.history import LONGEST_LEAD
from rainspread.nowcast.result import duration_of
from rainspread.runs.api.base import Out, StudyBase, deliver, deliver_members, write_result
from rainspread.runs.stages import forecast


class ForecastMethods(StudyBase):
    def nowcast(
        self,
        *,
        method: str | None = None,
        totals: str | pd.Timedelta | None = None,
        summary: bool = False,
        out: Out = None,
        **settings: Any,
    ) -> xr.Dataset:
        """`rain` in mm/h from `origin` on, `(member, time, y, x)`; with `totals`, in mm over each such time.

        With `summary`, the members' `mean`, `spread` and `chance` of reaching `threshold` stand in for them.
        With that or with `out`, members are handled one at a time, so any number fits.
        The methods `blended` and `model` take a `lead` of up to 48 hours, with hourly means after the sixth.
        """
        lead = settings.pop("lead", None)
        run = self._run(settings, {"nowcast.method": method})
        if lead and run.settings.nowcast.method.uses_model and duration_of("lead", lead) > LONGEST_LEAD:
            run = self._run(settings, {"nowcast.method": method, "model_lead": checked_lead(lead)})
            result = run[forecast.far_nowcast]
        else:
            run = self._run(settings, {"nowcast.method": method, "lead": lead})
            result = run[forecast.streamed_nowcast]
        members = result.members if totals is None else result.totals(totals)
        about = xr.Dataset(attrs={"origin": format_instant(result.origin)})
        if summary:
            maps = summarise(members, run.settings.threshold)
            return deliver(about.assign(vars(maps)), run, out)
        if out is None:
            return deliver_members(about, members, run, out)
        return write_result(about, run, out, members=members)
