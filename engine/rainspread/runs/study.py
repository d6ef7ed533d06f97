"""A study as Python sees it. Its methods mirror the commands and their options."""

import os
import re
from pathlib import Path

from rainspread.model.errors import InputError
from rainspread.read.files.samples import sample_studies
from rainspread.read.study.file import StudyFile
from rainspread.runs.api.base import start_run
from rainspread.runs.api.forecast import ForecastMethods
from rainspread.runs.api.storms import StormMethods
from rainspread.runs.api.verify import VerifyMethods
from rainspread.runs.api.water import WaterMethods
from rainspread.simulate.demo import Demo

__all__ = ["Study", "open_study", "sample_names", "start_run"]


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


class Study(StormMethods, VerifyMethods, ForecastMethods, WaterMethods):
    """Each method takes any setting as a keyword, such as `step="15min"` or `pdm={"cmax": 300}`.

    Results carry their settings, notes and data credit as attributes. `out` also writes CF NetCDF.
    """
