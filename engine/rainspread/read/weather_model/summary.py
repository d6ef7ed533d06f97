"""What `rainspread inspect` says of a weather model's files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rainspread.model.notes import Note, Notes
from rainspread.model.times import format_duration, format_instant
from rainspread.read.files.source import sources_in
from rainspread.read.weather_model import grib
from rainspread.read.weather_model.runs import open_model_files
from rainspread.read.weather_model.spec import WeatherModelSpec


def model_facts(path: Path, keys: Mapping[str, Any], unknown: set[str]) -> tuple[dict[str, Any], Notes]:
    """Totals are of the latest run, to its last step: means over its cells and members."""
    sources = sources_in(path)
    if len(sources) == 1 and b"GRIB" in sources[0].head(100):
        fields = grib.grib_fields(sources[0])
        if all(field.product in grib.COORDINATES for field in fields):
            note = Note("read", "It holds the positions of a model's cells. Keep it beside the model's rain.")
            return {"cells": fields[0].mesh.size}, (note,)
        if all(field.end == field.issued for field in fields):
            issued = format_instant(fields[0].issued)
            facts = {"start": issued, "end": issued, "issued": issued, "steps": 0, "mean_total_mm": 0.0}
            return facts, (Note("read", "It holds only the start of a run."),)
    files = open_model_files([path], WeatherModelSpec(files=(path.name,)).changed(keys, source=path))
    run, mesh, positions = files.runs[-1], files.first.mesh, files.positions()
    totals = np.array([member.read(np.arange(mesh.size)).sum(0) for member in run.members])
    is_measured = "weather_model.units" not in unknown and np.isfinite(totals).any()
    lengths = run.members[0].ends - run.members[0].starts
    notes = files.notes
    if positions is None:
        notes += (
            Note("gap", "Its cells have no positions until the model's clat and clon files lie beside it."),
        )
    return {
        "start": format_instant(min(member.starts[0] for member in files.runs[0].members)),
        "end": format_instant(run.end),
        "issued": format_instant(run.issued),
        "runs": len(files.runs),
        "members": len(run.members),
        "steps": len(lengths),
        "step": ", ".join(map(format_duration, sorted(set(lengths)))),
        "units": files.units if is_measured else None,
        "cells": None if mesh.sites else mesh.size,
        "catchments": [site for site in mesh.sites if site],
        "bounds": _bounds(*positions) if positions and not mesh.sites else None,
        "mean_total_mm": round(float(np.nanmean(totals, dtype=float)), 4) if is_measured else None,
        "highest_total_mm": round(float(np.nanmax(totals)), 3) if is_measured else None,
    }, notes


def _bounds(lon: np.ndarray, lat: np.ndarray) -> list[float]:
    """West, south, east and north, of the cells' centres."""
    lon = (lon + 180) % 360 - 180
    return [
        round(float(edge), 4) for edge in (np.nanmin(lon), np.nanmin(lat), np.nanmax(lon), np.nanmax(lat))
    ]
