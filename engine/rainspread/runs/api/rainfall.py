"""A study's methods for what fell."""

from pathlib import Path
from typing import Any

import xarray as xr

from rainspread.runs.api.base import Out, StudyBase, deliver
from rainspread.runs.provenance import provenance
from rainspread.runs.stages import rainfall, skill
from rainspread.write.netcdf import write_netcdf


class RainfallMethods(StudyBase):
    def estimate(self, *, method: str | None = None, out: Out = None, **settings: Any) -> xr.Dataset:
        """`rain` in mm a step, `(time, y, x)`, with its error `variance` where the method gives one."""
        run = self._run(settings, {"estimate.method": method})
        result = run[rainfall.estimate]
        fields = {"rain": result.rain, "variance": result.variance}
        return deliver(xr.Dataset({name: f for name, f in fields.items() if f is not None}), run, out)

    def ensemble(self, *, method: str | None = None, out: Out = None, **settings: Any) -> xr.Dataset:
        """`rain` in mm a step, `(member, time, y, x)`.

        With `out`, members go to the file one at a time and are read back lazily, so any number fits.
        """
        run = self._run(settings, {"ensemble.method": method})
        members = run[rainfall.ensemble]
        if out is None:
            return deliver(members.to_array().to_dataset(), run, out)
        write_netcdf(xr.Dataset(attrs=provenance(run)), Path(out), members=members)
        return xr.open_dataset(out, engine="netcdf4", decode_coords="all")

    def gauge_scores(self, **settings: Any) -> dict[str, Any]:
        """Scores at gauges left out one at a time, as plain values. An undefined score is None."""
        run = self._run(settings)
        scores = run[skill.gauge_skill].summary()
        return {
            "study": self.about.name,
            **scores,
            "settings": run.settings.flat(),
            "notes": list(map(str, run.notes)),
        }
