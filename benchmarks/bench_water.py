"""Rivers, sewers, groundwater and the uncertainty budget, against their targets.

Name parts to run only those: PYTHONPATH=tests python benchmarks/bench_water.py hupsel aquifer
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from measure import real_data, seconds, show
from rainspread import open_study
from rainspread.model.water_systems import AquiferLayer, Borehole
from rainspread.runs.stages import budget, inputs, rivers
from rainspread.runs.stages import sewers as sewer_stages
from rainspread.runs.study import start_run
from rainspread.water import PdmParameters, run_pdm
from rainspread.water.groundwater.aquifer import simulate_aquifer
from rainspread.water.groundwater.wells import fit_well
from rainspread.water.rivers.calibration import CalibrationOptions, calibrate
from rainspread.water.rivers.models import PDM
from support import water_cases as cases

FULL = bool(os.environ.get("RAINSPREAD_BENCH_FULL"))


def pdm():
    rain, pet = np.random.default_rng(0).gamma(0.03, 3, (100, 8760)), np.full(8760, 0.06)
    rain[rain < 0.01] = 0

    def run():
        return run_pdm(rain, pet, PdmParameters(), step_h=1, area_km2=3.6)

    result = run()
    show("PDM, 100 members x a year of hours", min(seconds(run) for _ in range(3)), "s", at_most=0.2)
    balance = (result.flow_m3s.sum(1) + result.evaporation_mm + result.storage_change_mm) / rain.sum(1) - 1
    show("PDM, error of the water balance", np.abs(balance).max(), at_most=1e-6)


def aquifer():
    steady, rising = cases.strip_errors()
    show("Aquifer, error against the steady solution", 100 * steady, "%", at_most=1)
    show("Aquifer, error against the transient solution", 100 * rising, "%", at_most=1)
    layers = [AquiferLayer(20, 20, 1, 0.15), *[AquiferLayer(20, 10, 0.5, 1e-3)] * 3]
    ground = cases.strip(layers, cells=50, rows=50, cell_m=200.0)
    days = pd.date_range("2023-01-02", periods=365, name="time")
    rain = pd.Series(np.random.default_rng(0).gamma(0.4, 6, 365), days)
    drains = np.where(np.arange(50)[:, None] % 12 == 5, np.ones((50, 50)), np.nan)
    ground = replace(
        ground, series={"rain_mm": rain}, drain_level_m=drains, boreholes=(Borehole("A", 25, 25, 2, 500),)
    )
    taken = seconds(lambda: simulate_aquifer(ground, members=100))
    show("Aquifer, 100 members x 365 days x 4 layers of 2,500 cells", taken, "s", at_most=30)


def demo():
    show("Budget, largest error of a share in a toy model", cases.toy_budget_error(), at_most=0.01)
    study = open_study("demo")
    run = start_run(study, study.settings)
    run[inputs.observations]
    start_run(study, study.settings.changed({"members": 2, "origin": "2024-09-14T03:00"}))[
        budget.budget
    ]  # compiles
    show("Budget on the demo, 50 members", seconds(lambda: run[budget.budget]), "s", at_most=15)
    show("Demo's sewer, 50 members x a day", seconds(lambda: run[sewer_stages.sewer_flows]), "s")


def band():
    """An event is where the measured flow is at least twice that before the storm."""
    inside = {"never": [], "forecasts": []}
    for seed in range(20 if FULL else 8):
        study = open_study(f"demo:{seed}")
        for choice, found in inside.items():
            flows = start_run(study, study.settings.changed({"parameter_doubt": choice}))[rivers.river_flows]
            low, high = np.quantile(flows.flow.values, [0.05, 0.95], axis=0)
            measured = flows.measured.values
            found.append(((measured >= low) & (measured <= high))[measured >= 2 * measured[0]])
    for choice, words in (
        ("never", "the rain's uncertainty alone"),
        ("forecasts", "with the river model's own error"),
    ):
        share = 100 * np.concatenate(inside[choice]).mean()
        show(f"Demo, measured flow in the 90 % band: {words}", share, "%", at_least=80, at_most=97)
        show("  the lowest of any seed", 100 * min(own.mean() for own in inside[choice]), "%")


def hupsel():
    catchment, rain = cases.hupsel(real_data())
    start = time.perf_counter()
    result = calibrate([catchment], rain, PDM, PdmParameters(), CalibrationOptions(period=cases.HUPSEL_FIT))
    show("Hupsel, calibration on a year of hours", time.perf_counter() - start, "s", at_most=20)
    show("Hupsel, NSE of the fit", result.sites[0].fit.nse)
    show("Hupsel, validation NSE", result.sites[0].validation.nse, at_least=0.8)


def sewers():
    for name in ("user1", "Example1"):
        with tempfile.TemporaryDirectory() as folder:
            direct, ours = cases.swmm_both_ways(real_data(), name, Path(folder))
        for words, error in zip(("peak", "volume"), np.abs(ours / direct - 1), strict=True):
            show(f"SWMM {name}, {words} against SWMM run directly", 100 * error, "%", at_most=0.5)


def well():
    for recharge in ("linear", "nonlinear"):
        record, direct = cases.dutch_well(real_data(), recharge)
        ours = fit_well(record, recharge).validation.nse
        show(f"Dutch well, {recharge} recharge: validation NSE", ours)
        show("  difference from Pastas used directly", abs(ours - direct), at_most=1e-6)


if __name__ == "__main__":
    for part in (pdm, aquifer, demo, band, hupsel, sewers, well):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
