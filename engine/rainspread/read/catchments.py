"""A catchment, with its series of flow, evaporation and rain."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rainspread.model.catchments import Catchment, area_km2
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, listed
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.outlines import read_outline
from rainspread.read.table import TIME_NAMES, read_table
from rainspread.read.water_spec import CatchmentSpec


def read_catchment(
    spec: CatchmentSpec, outline: Path | None, series: Sequence[Path]
) -> tuple[Catchment, Notes]:
    shape, notes = read_outline(outline, spec.name) if outline else (None, ())
    records: dict[str, pd.Series] = {}
    for path in series:
        found, series_notes = _read_series(path, spec)
        records |= {key: _join(records.get(key), record) for key, record in found.items()}
        notes += series_notes
    return Catchment(spec.name, spec.area_km2 or area_km2(shape), shape, records, spec.illustrative), notes


def _read_series(path: Path, spec: CatchmentSpec) -> tuple[dict[str, pd.Series], Notes]:
    table = read_table(path)
    time = table.require(TIME_NAMES)
    columns = {
        "flow_m3s": table.find(("flow_m3s", spec.name)),
        "pet_mm": table.find(("pet_mm",)),
        "rain_mm": table.find(("rain_mm",)),
    }
    if not any(columns.values()):
        cause = f"it has no flow_m3s, pet_mm or rain_mm column, only {listed(table.columns, 8)}"
        raise InputError(path, cause, "Give its columns those names, or name the flow after the catchment")
    stamps = table.times(time, spec.timezone)
    step = usual_step(stamps)
    if step is None:
        raise InputError(path, "it has only one time", "Give a series of at least two")
    if not table.cells[time].str.contains(":").any():
        stamps += step  # a bare date names the day that follows its midnight
    clock = regular_clock(stamps, step, source=path, what="row")
    series = {
        key: pd.Series(clock.arrange(table.numbers(name)), clock.times)
        for key, name in columns.items()
        if name
    }
    notes = tuple(Note(note.kind, f"{path.name}: {note}") for note in clock.notes)
    return {key: _without_codes(key, values) for key, values in series.items()}, notes


def _without_codes(key: str, values: pd.Series) -> pd.Series:
    """Negative values are codes for 'unknown', except a little negative evaporation, which is dew."""
    return values.where(values > -1).clip(lower=0) if key == "pet_mm" else values.where(values >= 0)


def _join(earlier: pd.Series | None, later: pd.Series) -> pd.Series:
    return later if earlier is None else later.combine_first(earlier).asfreq(later.index.freq)
