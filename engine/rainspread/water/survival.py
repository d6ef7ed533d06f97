"""How much of the rain's spread survives in each system."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.water.rivers.simulation import RiverFlows
from rainspread.water.sewers.simulation import SewerFlows


@dataclass(frozen=True)
class Survival:
    """Relative spreads: the members' standard deviation over their mean."""

    system: str
    outcome: str
    rain_spread: float
    outcome_spread: float

    @classmethod
    def of(cls, system: str, outcome: str, rain: np.ndarray, values: np.ndarray) -> "Survival":
        return cls(system, outcome, _relative_spread(rain), _relative_spread(values))

    @property
    def ratio(self) -> float:
        """Above 1 the system magnifies the uncertainty. NaN if the rain has none."""
        return self.outcome_spread / self.rain_spread if self.rain_spread > 1e-6 else np.nan


def in_sewer(name: str, flows: SewerFlows) -> list[Survival]:
    rain, outflow = flows.rain.sum("time").values, flows.data["outflow"]
    return [
        Survival.of(name, "Sewer: peak outflow", rain, outflow.max("time").values),
        Survival.of(name, "Sewer: outflow volume", rain, outflow.sum("time").values),
        Survival.of(name, "Sewer: flood volume", rain, flows.data["flood_volume"].sum("node").values),
    ]


def in_rivers(flows: RiverFlows) -> list[Survival]:
    found = []
    for name in flows.flow["site"].values:
        rain, flow = flows.rain.sel(site=name).sum("time").values, flows.flow.sel(site=name)
        found += [
            Survival.of(name, "River: peak flow", rain, flows.peak.sel(site=name).max("time").values),
            Survival.of(name, "River: flow volume", rain, flow.sum("time").values),
        ]
    return found


def in_aquifer(name: str, data: xr.Dataset) -> list[Survival]:
    rain = data["rain"].sum("time").values
    found = [Survival.of(name, "Aquifer: recharge", rain, data["recharge"].sum("time").values)]
    if data.sizes["borehole"]:
        swing = (data["head"].max("time") - data["head"].min("time")).mean("borehole")
        found.append(Survival.of(name, "Aquifer: rise and fall", rain, swing.values))
    return found


def _relative_spread(members: np.ndarray) -> float:
    mean = abs(float(members.mean(dtype=float)))
    return float(members.std(dtype=float)) / mean if mean > 0 else np.nan
