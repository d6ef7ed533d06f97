"""A catchment, with its series of flow, evaporation and rain."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rainspread.model.catchments import Catchment, SavedParameters, WarningLevel, area_km2
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, listed
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.outlines import read_outline
from rainspread.read.table import TIME_NAMES, decode, read_table
from rainspread.read.water_spec import CatchmentSpec

_WATER = ("flow_m3s", "pet_mm", "rain_mm")
_TEMPERATURES = ("temperature_c", "tmin_c", "tmax_c")
_WEATHER = (*_TEMPERATURES, "humidity_pct", "wind_ms", "solar_wm2")
_COLDEST_C = -90


def read_catchment(
    spec: CatchmentSpec, outline: Path | None, series: Sequence[Path], parameters: Path | None = None
) -> tuple[Catchment, Notes]:
    shape, notes = read_outline(outline, spec.name) if outline else (None, ())
    records, series_notes = read_series(series, spec.timezone, flow_name=spec.name)
    notes += series_notes
    saved = _read_parameters(parameters, spec.name) if parameters else None
    if shape is None and spec.latitude is None and records.keys() & _WEATHER:
        text = f"The weather at {spec.name} is not used: evaporation needs its outline or its latitude."
        notes += (Note("dropped", text),)
    levels = tuple(
        WarningLevel(*level) for level in sorted(spec.warnings.items(), key=lambda level: level[1])
    )
    area = spec.area_km2 or area_km2(shape)
    return Catchment(
        spec.name, area, shape, records, spec.illustrative, levels, saved, spec.elevation_m, spec.latitude
    ), notes


def read_series(
    files: Sequence[Path], timezone: str, *, flow_name: str = "flow_m3s"
) -> tuple[dict[str, pd.Series], Notes]:
    records: dict[str, pd.Series] = {}
    notes: Notes = ()
    for path in files:
        found, own_notes = _read_series(path, timezone, flow_name)
        records |= {key: _join(records.get(key), record, path) for key, record in found.items()}
        notes += own_notes
    return records, notes


def _read_parameters(path: Path, site: str) -> SavedParameters:
    remedy = "Name a file that `rainspread calibrate` wrote"
    try:
        document = json.loads(decode(path))
        sites = document["sites"]
        if site not in sites:
            raise InputError(
                path, f"it has no parameters for '{site}', only for {listed(list(sites))}", remedy
            )
        first, *others = (dict(values) for values in sites[site]["sets"])
        return SavedParameters(str(path), str(document["model"]), (first, *others))
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(path, "it is not a file of calibrated parameters", remedy) from None


def _read_series(path: Path, timezone: str, flow_name: str) -> tuple[dict[str, pd.Series], Notes]:
    table = read_table(path)
    time = table.require(TIME_NAMES)
    columns = {key: table.find((key,)) for key in (*_WATER, *_WEATHER)}
    columns["flow_m3s"] = table.find(("flow_m3s", flow_name))
    if not any(columns.values()):
        cause = f"it has no flow_m3s, pet_mm or rain_mm column, only {listed(table.columns, 8)}"
        raise InputError(path, cause, "Give its columns those names, or name the flow after the catchment")
    stamps = table.times(time, timezone)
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
    """Negative values are codes for 'unknown', except frost, and a little negative evaporation, which is dew."""
    values = values.where(values.abs() < float("inf"))
    if key in _TEMPERATURES:
        return values.where(values > _COLDEST_C)
    return values.where(values > -1).clip(lower=0) if key == "pet_mm" else values.where(values >= 0)


def _join(earlier: pd.Series | None, later: pd.Series, path: Path) -> pd.Series:
    if earlier is None:
        return later
    step = later.index[1] - later.index[0]
    if earlier.index[1] - earlier.index[0] != step or (later.index[0] - earlier.index[0]) % step:
        cause = "it gives a quantity that an earlier file gives on another clock"
        raise InputError(path, cause, "Give each quantity at one step")
    return later.combine_first(earlier).asfreq(step)
