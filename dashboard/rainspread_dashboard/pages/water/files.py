"""What the Water page offers as files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from rainspread.model.errors import InputError
from rainspread.runs import water_results as results
from rainspread.runs.graph import Run
from rainspread.runs.stages import rivers
from rainspread.runs.water_exports import export_members
from rainspread.water.calibration import Calibration
from rainspread.water.flow_scores import usual_window, window_peaks
from rainspread.write.parameters import parameters_text
from rainspread_dashboard.pages.downloads import Download
from rainspread_dashboard.pages.water.look import Look, is_ahead, window_of

_SERIES = ["flow", "measured_flow", "rain"]


def _peaks(run: Run, look: Look) -> xr.Dataset:
    flows = results.study_flows(run, is_ahead(look))
    window = window_of(look) or usual_window(flows.flow)
    return xr.Dataset(
        {"peak": window_peaks(flows.flow, window), "measured_peak": window_peaks(flows.measured, window)}
    )


def _calibration(run: Run) -> Calibration:
    if run.settings.calibration.period is None:
        raise InputError("Calibration", "the river model has not been calibrated", "Press Calibrate first")
    return run[rivers.calibration]


def _sewer(*names: str) -> Callable[[Run, Look], xr.Dataset]:
    return lambda run, look: results.sewer_data(run, is_ahead(look))[list(names)]


def _heads(*names: str) -> Callable[[Run, Look], xr.Dataset]:
    return lambda run, look: results.heads_of(run, is_ahead(look)).data[list(names)]


def _exported(format: str) -> Callable[[Run, Look], Callable[[Path], Any]]:
    return lambda run, look: partial(export_members, run, format, ahead=is_ahead(look))


DOWNLOADS = (
    Download("River flow", lambda run, look: results.flow_data(results.study_flows(run, is_ahead(look))), "table"),
    Download("River flow by source of rain", lambda run, _: run[rivers.source_flows], "table"),
    Download("Warning levels", lambda run, look: results.warning_table(run, is_ahead(look)), "table"),
    Download("Chance of flooding", _exported("floods"), "file", ".geojson"),
    Download("River peaks", _peaks, "table"),
    Download("River scores", lambda run, look: results.score_table(run, is_ahead(look), with_sources=look.sources), "table"),
    Download("Drawn catchment", lambda run, look: results.flow_data(results.drawn_flows(run, is_ahead(look))), "table"),
    Download("Calibrated flow", lambda run, _: results.calibration_data(_calibration(run))[_SERIES], "table"),
    Download("Calibrated parameters", lambda run, _: parameters_text(_calibration(run)), "text", ".json"),
    Download("Sewer outflow", _sewer("outflow"), "table"),
    Download("Sewer flow in each pipe", _sewer("flow"), "table"),
    Download("Sewer depth in each manhole", _sewer("depth"), "table"),
    Download("Sewer flooding", _sewer("flood_volume", "flood_chance"), "table"),
    Download("Aquifer levels at boreholes", _heads("head"), "table"),
    Download("Aquifer rain and recharge", _heads("rain", "recharge"), "table"),
    Download("Aquifer map", lambda run, look: results.heads_of(run, is_ahead(look)).maps[look.heads], "maps"),
    Download("Well levels", lambda run, _: results.well_data(run), "table"),
    Download("Shares of the doubt", lambda run, _: results.budget_data(run), "table"),
    Download("Spread that survives", lambda run, _: results.survival_table(run), "table"),
    Download("Members as SWMM rain files", _exported("swmm"), "file", ".zip"),
    Download("Members as catchment rain", _exported("csv"), "file", ".csv"),
    Download("Members as grids", _exported("netcdf"), "file", ".nc"),
)  # fmt: skip
