"""Water problems with known answers, shared by the tests and the benchmark."""

import re
import shutil

import numpy as np
import pandas as pd

from rainspread.model.catchments import Catchment
from rainspread.model.grid import Grid
from rainspread.model.rain import rain_field
from rainspread.model.water_systems import Aquifer, AquiferLayer, Sewer, Well
from rainspread.read.files.paths import StudyPaths
from rainspread.read.water.swmm import read_swmm
from rainspread.water import CatchmentWeights, shapley_shares
from rainspread.water.groundwater.aquifer_flow import FlowModel
from rainspread.water.sewers.layout import lay_out
from rainspread.water.sewers.simulation import simulate_sewer
from rainspread.water.site_rain import joined, site_rain

HOUR = pd.Timedelta(hours=1)
HUPSEL_FIT = "2011-01-01/2012-01-01"
_HUPSEL_KM2 = 6.5
_OWN_RAIN = {"Example1": ("1h", 25.4, 36, 0.028316847), "user1": ("5min", 1.0, 84, 1.0)}
"""The gauge's step, mm a step for each unit of its series, the steps simulated, and m³/s a unit of flow."""


def hupsel(data):
    """The catchment and its rain."""
    table = pd.read_csv(data / "hupsel" / "PEQ_Hupsel.dat", sep=" ")
    table.index = pd.DatetimeIndex(pd.to_datetime(table["date"].astype(str), format="%Y%m%d%H"), name="time")
    table = table.asfreq("h")
    flow = table["Q"].where(table["Q"] >= 0) * _HUPSEL_KM2 / 3.6
    catchment = Catchment("Hupsel", _HUPSEL_KM2, series={"flow_m3s": flow, "pet_mm": table["ETpot"]})
    return catchment, site_rain(table[["P"]].to_numpy(), table.index, HOUR, ["Hupsel"])


def swmm_both_ways(data, name, folder):
    """The outflow's peak and volume: from SWMM alone, and with the model's own rain as a radar field."""
    from pyswmm import Output, Simulation
    from swmm.toolkit.shared_enum import SystemAttribute

    path = shutil.copyfile(data / "sewers" / f"{name}.inp", folder / f"{name}.inp")
    step, mm, steps, m3s = _OWN_RAIN[name]
    with Simulation(str(path)) as simulation:
        for _ in simulation:
            pass
    with Output(str(path.with_suffix(".out"))) as output:
        direct = m3s * np.array(list(output.system_series(SystemAttribute.OUTFALL_FLOWS).values()))
    step, depths = pd.Timedelta(step), np.zeros(steps)
    rows = re.findall(r"^\s*(?:TS1|RainSeries1)\s+(?:\S+/\S+\s+)?(\d+):(\d+)\s+(\S+)", path.read_text(), re.M)
    for hours, minutes, value in rows:
        depths[pd.Timedelta(hours=int(hours), minutes=int(minutes)) // step] = mm * float(value)
    sewer = Sewer(name, read_swmm(path, StudyPaths(path)), place=(12.0, 57.7))
    grid = Grid.from_lonlat(12 + np.arange(-10, 11) / 100, 57.7 + np.arange(-10, 11) / 200)
    times = pd.date_range(pd.Timestamp("2024-06-01") + step, periods=steps, freq=step)
    field = rain_field(depths[:, None, None] * np.ones(grid.shape), times=times, grid=grid, step=step)
    rain = CatchmentWeights.of(lay_out(sewer).subcatchments, grid).mean(field)
    ours = simulate_sewer(sewer, joined(rain)).data["outflow"].values[0]
    return np.array([direct.max(), direct.mean()]), np.array([ours.max(), ours.mean()])


def strip(layers, cells=51, rows=3, cell_m=20.0):
    """An aquifer between two ditches at zero."""
    grid = Grid.from_axes(cell_m * np.arange(cells), cell_m * np.arange(rows), "EPSG:3006")
    fixed = np.full(grid.shape, np.nan)
    fixed[:, [0, -1]] = 0
    return Aquifer(
        "Strip", grid, tuple(layers), np.ones(grid.shape, bool), fixed, np.full(grid.shape, np.nan)
    )


def strip_errors():
    """The largest error, as a share of the highest head: at the steady state, and on the way there."""
    transmissivity, storage, recharge, length = 100.0, 0.2, 0.002, 1000.0
    aquifer = strip([AquiferLayer(10, transmissivity / 10, 1, storage)])
    model, x, days = FlowModel.of(aquifer), aquifer.grid.x, np.array([30, 100, 365])
    steady = recharge * x * (length - x) / (2 * transmissivity)
    odd = np.arange(1, 200, 2)[:, None, None] * np.pi / length
    waves = np.sin(odd * x) * np.exp(-(odd**2) * transmissivity / storage * days[:, None]) / odd**3
    rising = steady - 4 * recharge / (transmissivity * length) * waves.sum(0)
    zones = np.zeros(aquifer.grid.shape, int)
    found = model.run(model.steady(0), np.full((1, 365, 1), 1000 * recharge), zones, days - 1).top[0, :, 1]
    at_rest = model.steady(1000 * recharge)[model.number[0, 1, 1:-1]]
    return np.abs(at_rest - steady[1:-1]).max() / steady.max(), (
        np.abs(found - rising).max(1) / rising.max(1)
    ).max()


def dutch_well(data, recharge="linear"):
    """The well, and the validation NSE of Pastas used directly."""
    import pastas

    table = pd.read_csv(data / "wells" / "Netherlands.csv", index_col=0, parse_dates=True).rename_axis("time")
    head, rain, pet = table["head_full [m]"].dropna(), table["rr [mm/d]"], table["et [mm/d]"]
    until = table["head [m]"].last_valid_index()
    model = pastas.Model(head.rename("head"))
    soil = pastas.rch.Linear() if recharge == "linear" else pastas.rch.FlexModel()
    pastas.RechargeModel(model, rain.rename("rain"), pet.rename("pet"), rfunc=pastas.Gamma(), recharge=soil)
    model.solve(tmax=until, report=False)
    later = head[head.index > until]
    errors = model.simulate(tmin=head.index[0], tmax=head.index[-1])[later.index] - later
    return Well("Dutch well", head, {"rain_mm": rain, "pet_mm": pet}, until), 1 - (
        errors**2
    ).mean() / later.var(ddof=0)


def toy_budget_error():
    """The largest error of a share, for a + 2b + ac with a fourth source that does nothing.

    The variances are 1 and 4, and a and c split the 1 of their product.
    """
    draws = dict(zip("abcd", np.random.default_rng(0).standard_normal((4, 100_000)), strict=True))

    def toy(on):
        a, b, c = (draws[name] * (name in on) for name in "abc")
        return a + 2 * b + a * c

    return np.abs(shapley_shares(toy, "abcd").shares - np.array([1.5, 4, 0.5, 0]) / 6).max()
