"""A study as Python sees it. Its methods mirror the commands and their options."""

import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.observations import About, StudySource
from rainspread.read.samples import sample_studies
from rainspread.read.study_file import StudyFile
from rainspread.runs.cache import Cache
from rainspread.runs.graph import Run
from rainspread.runs.provenance import provenance
from rainspread.runs.settings import Settings
from rainspread.runs.stages import rainfall, rivers, skill
from rainspread.simulate.demo import Demo
from rainspread.write.netcdf import write_netcdf

Out = str | os.PathLike[str] | None


def open_study(study: str | os.PathLike[str]) -> "Study":
    """Open a study file, or a sample by name. `demo:7` is the demo with other weather."""
    name = os.fspath(study)
    if Path(name).is_file():
        return Study(StudyFile.open(Path(name)))
    if demo := re.fullmatch(r"demo(?::(\d{1,9}))?", name):
        return Study(Demo(int(demo[1] or 0)))
    if name in sample_studies():
        return Study(StudyFile.open(sample_studies()[name]))
    remedy = f"Give the path of a study file, or one of the samples: {', '.join(sample_names())}"
    raise InputError(name, "no such study file or sample", remedy)


def sample_names() -> list[str]:
    return ["demo", *sample_studies()]


class Study:
    """Each method takes any setting as a keyword, such as `step="15min"` or `pdm={"cmax": 300}`.

    Results carry their settings, notes and data credit as attributes. `out` also writes CF NetCDF.
    """

    def __init__(self, source: StudySource) -> None:
        self._source = source
        self.settings = Settings().changed(source.about.settings, source=f"{source.label} [settings]")
        """The study's defaults."""

    @property
    def about(self) -> About:
        return self._source.about

    def estimate(self, *, method: str | None = None, out: Out = None, **settings: Any) -> xr.Dataset:
        """`rain` in mm a step, `(time, y, x)`, with its error `variance` where the method gives one."""
        run = self._run(settings, {"estimate.method": method})
        result = run[rainfall.estimate]
        fields = {"rain": result.rain, "variance": result.variance}
        return _deliver(xr.Dataset({name: f for name, f in fields.items() if f is not None}), run, out)

    def ensemble(self, *, method: str | None = None, out: Out = None, **settings: Any) -> xr.Dataset:
        """`rain` in mm a step, `(member, time, y, x)`.

        With `out`, members go to the file one at a time and are read back lazily, so any number fits.
        """
        run = self._run(settings, {"ensemble.method": method})
        members = run[rainfall.ensemble]
        if out is None:
            return _deliver(members.to_array().to_dataset(), run, out)
        write_netcdf(xr.Dataset(attrs=provenance(run)), Path(out), members=members)
        return xr.open_dataset(out, engine="netcdf4", decode_coords="all")

    def flow(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`flow` in m³/s and `rain` in mm a step, `(member, time, site)`, and `measured_flow`.

        A study without radar has no members, and so no such dimension.
        """
        run = self._run(settings)
        result = run[rivers.river_flows]
        flows = xr.Dataset({"flow": result.flow, "rain": result.rain, "measured_flow": result.measured})
        return _deliver(flows if run[rivers.catchment_weights] else flows.isel(member=0, drop=True), run, out)

    def verify(self, **settings: Any) -> dict[str, Any]:
        """Scores at gauges left out one at a time, as plain values. An undefined score is None."""
        run = self._run(settings)
        scores = run[skill.gauge_skill].summary()
        return {
            "study": self.about.name,
            **scores,
            "settings": run.settings.flat(),
            "notes": list(map(str, run.notes)),
        }

    def _run(self, *changes: Mapping[str, Any]) -> Run:
        """Keywords left at None change nothing."""
        given = {key: value for some in changes for key, value in some.items() if value is not None}
        return start_run(self, self.settings.changed(given))


def start_run(study: Study, settings: Settings) -> Run:
    """All runs of a process share one cache."""
    return Run(study._source, settings, _shared_cache())


@cache
def _shared_cache() -> Cache:
    return Cache()


def _deliver(result: xr.Dataset, run: Run, out: Out) -> xr.Dataset:
    """A copy, so that what a caller does to it cannot reach the cache."""
    result = result.copy(deep=True).assign_attrs(provenance(run))
    for variable in result.data_vars.values():
        variable.attrs.pop("notes", None)
    if out is not None:
        write_netcdf(result, Path(out))
    return result
