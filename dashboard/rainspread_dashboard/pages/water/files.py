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
from rainspread.water.rivers.calibration import Calibration
from rainspread.water.rivers.scores import usual_window, window_peaks
from rainspread.write.parameters import parameters_text
from rainspread_dashboard.pages.downloads import Download
from rainspread_dashboard.pages.water.options import PageOptions, is_ahead, window_of

_SERIES = ["flow", "measured_flow", "rain"]


def _peaks(run: Run, options: PageOptions) -> xr.Dataset:
    flows = results.study_flows(run, is_ahead(options))
    window = window_of(options) or usual_window(flows.flow)
    return xr.Dataset(
        {"peak": window_peaks(flows.flow, window), "measured_peak": window_peaks(flows.measured, window)}
    )


def _calibration(run: Run) -> Calibration:
    if run.settings.calibration.period is None:
        raise InputError("Calibration", "the river model has not been calibrated", "Press Calibrate first")
    return run[rivers.calibration]


def _sewer(*names: str) -> Callable[[Run, PageOptions], xr.Dataset]:
    return lambda run, options: results.sewer_data(run, is_ahead(options))[list(names)]


def _heads(*names: str) -> Callable[[Run, PageOptions], xr.Dataset]:
    return lambda run, options: results.heads_of(run, is_ahead(options)).data[list(names)]


def _exported(format: str) -> Callable[[Run, PageOptions], Callable[[Path], Any]]:
    return lambda run, options: partial(export_members, run, format, ahead=is_ahead(options))


DOWNLOADS = (
    Download("River flow", lambda run, options: results.flow_data(results.study_flows(run, is_ahead(options))), "table"),
    Download("River flow by source of rain", lambda run, _: run[rivers.source_flows], "table"),
    Download("Warning levels", lambda run, options: results.warning_table(run, is_ahead(options)), "table"),
    Download("Chance of flooding", _exported("floods"), "file", ".geojson"),
    Download("River peaks", _peaks, "table"),
    Download("River scores", lambda run, options: results.score_table(run, is_ahead(options), with_sources=options.sources),
             "table"),
    Download("Drawn catchment", lambda run, options: results.flow_data(results.drawn_flows(run, is_ahead(options))),
             "table"),
    Download("Calibrated flow", lambda run, _: results.calibration_data(_calibration(run))[_SERIES], "table"),
    Download("Calibrated parameters", lambda run, _: parameters_text(_calibration(run)), "text", ".json"),
    Download("Sewer outflow", _sewer("outflow"), "table"),
    Download("Sewer flow in each pipe", _sewer("flow"), "table"),
    Download("Sewer depth in each manhole", _sewer("depth"), "table"),
    Download("Sewer flooding", _sewer("flood_volume", "flood_chance"), "table"),
    Download("Aquifer levels at boreholes", _heads("head"), "table"),
    Download("Aquifer rain and recharge", _heads("rain", "recharge"), "table"),
    Download("Aquifer map", lambda run, options: results.heads_of(run, is_ahead(options)).maps[options.heads], "maps"),
    Download("Well levels", lambda run, _: results.well_data(run), "table"),
    Download("Shares of the uncertainty", lambda run, _: results.budget_data(run), "table"),
    Download("Spread that survives", lambda run, _: results.survival_table(run), "table"),
    Download("Members as SWMM rain files", _exported("swmm"), "file", ".zip"),
    Download("Members as catchment rain", _exported("csv"), "file", ".csv"),
    Download("Members as grids", _exported("netcdf"), "file", ".nc"),
)  # fmt: skip
