"""A study's methods for rivers, sewers and aquifers."""

from typing import Any

import xarray as xr

from rainspread.runs.api.base import Out, StudyBase, deliver
from rainspread.runs.stages import rivers


class WaterMethods(StudyBase):
    def flow(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`flow` in m³/s and `rain` in mm a step, `(member, time, site)`, and `measured_flow`.

        A study without radar has no members, and so no such dimension.
        """
        run = self._run(settings)
        result = run[rivers.river_flows]
        flows = xr.Dataset({"flow": result.flow, "rain": result.rain, "measured_flow": result.measured})
        return deliver(flows if run[rivers.catchment_weights] else flows.isel(member=0, drop=True), run, out)
