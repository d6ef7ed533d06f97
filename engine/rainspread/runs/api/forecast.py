"""A study's methods for what may come."""

from typing import Any

import pandas as pd
import xarray as xr

from rainspread.ensemble.summaries import summarise
from rainspread.model.times import format_instant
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
        """
        run = self._run(settings, {"nowcast.method": method})
        result = run[forecast.streamed_nowcast]
        members = result.members if totals is None else result.totals(totals)
        about = xr.Dataset(attrs={"origin": format_instant(result.origin)})
        if summary:
            maps = summarise(members, run.settings.threshold)
            return deliver(about.assign(vars(maps)), run, out)
        if out is None:
            return deliver_members(about, members, run, out)
        return write_result(about, run, out, members=members)
