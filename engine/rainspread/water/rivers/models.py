"""The kinds of river model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from rainspread.model.methods import Method, MethodTable
from rainspread.model.options import Options
from rainspread.water.rivers.pdm import PdmParameters, pdm_flow, pdm_updated, wetness_giving
from rainspread.water.rivers.protocol import Forcing, RiverModel, run_foreign
from rainspread.water.rivers.reservoirs import ReservoirParameters, reservoir_flow, reservoirs_updated
from rainspread.water.rivers.updating import carried

_UPDATED_OVER_H = 30 * 24


@dataclass(frozen=True, kw_only=True)
class RiverMethod(Method[np.ndarray]):
    """Its `function(forcing, vectors)` takes a row of its `options` for all members, or one for each."""

    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Where calibration searches: by logarithm, unless a range starts at zero."""
    uncertain: tuple[str, ...] = ()
    """The parameters that vary between members until there is a calibration."""
    updated: Callable[[Forcing, np.ndarray, np.ndarray, np.ndarray, int], np.ndarray] | None = None
    """`(forcing, vectors, measured, starts, leads)`: `(member, start, lead)`, with its stores set by measured flow."""
    wetness: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    """`(vectors, flow_mm_h)`: the `start_wetness` that goes with a flow, if the model has that parameter."""
    takes_snowmelt: bool = False
    """Its rain first passes Rainspread's snow store."""
    ascending: tuple[str, ...] = ()
    """Parameters that must each be larger than the one before."""
    routing: tuple[str, ...] = ()
    """The times that quick flow takes to the outlet."""

    def allowed(self, vectors: np.ndarray) -> np.ndarray:
        columns = [list(self.options.model_fields).index(name) for name in self.ascending]
        return np.asarray((np.diff(vectors[:, columns], axis=1) > 0).all(1))

    def ahead(
        self,
        forcing: Forcing,
        vectors: np.ndarray,
        flow: np.ndarray,
        measured: np.ndarray,
        starts: np.ndarray,
        leads: int,
    ) -> np.ndarray:
        """`(member, start, lead)`, leaving from `measured` at each of the ascending `starts`. `flow` is the free run."""
        if self.updated is None:
            return carried(flow, measured, starts, leads, forcing.step_h)
        recent = np.arange(len(measured)) > starts[0] - _UPDATED_OVER_H / forcing.step_h
        return self.updated(forcing, vectors, np.where(recent, measured, np.nan), starts, leads)

    @classmethod
    def foreign(cls, name: str, model: RiverModel) -> "RiverMethod":
        return cls(name, name, "A river model of your own.", "", partial(run_foreign, model, name))


PDM = RiverMethod(
    "pdm",
    "Probability Distributed Model",
    "A soil of many capacities, with quick and slow routing.",
    "Moore (2007)",
    pdm_flow,
    PdmParameters,
    ranges={
        "rain_factor": (0.6, 1.6), "delay_h": (0, 8), "cmin": (0, 100), "cmax": (30, 1000), "b": (0.1, 3),
        "be": (1, 5), "st": (0, 200), "kg": (100, 1e5), "bg": (1, 2.5), "k1": (0.25, 100), "k2": (0.25, 300),
        "kb": (100, 1e8), "start_wetness": (0, 1), "quickening": (0, 0.5),
    },
    uncertain=("cmax", "b", "k1", "k2", "kg", "kb"),
    updated=pdm_updated,
    wetness=wetness_giving,
    takes_snowmelt=True,
    ascending=("cmin", "cmax"),
    routing=("delay_h", "k1", "k2"),
)  # fmt: skip
RESERVOIRS = RiverMethod(
    "reservoirs",
    "Three linear reservoirs",
    "A set for each sub-catchment, updated by a Kalman filter.",
    "Sinclair (2007)",
    reservoir_flow,
    ReservoirParameters,
    ranges={
        "k1": (1, 1e3), "k2": (1, 1e3), "k3": (5, 5e3), "k4": (0.25, 100), "k5": (1, 1e4), "k6": (10, 1e5),
        "k7": (10, 1e5),
    },
    uncertain=tuple(ReservoirParameters.model_fields),
    updated=reservoirs_updated,
    takes_snowmelt=True,
    routing=("k4",),
)  # fmt: skip
RIVER_MODELS = MethodTable(
    "river_model", PDM, RESERVOIRS, entry_points="rainspread.river_models", adopt=RiverMethod.foreign
)


def river_model_titles() -> dict[str, str]:
    return {method.name: method.title for method in RIVER_MODELS}


def river_model_named(name: str) -> RiverMethod:
    return cast(RiverMethod, RIVER_MODELS.named(name))


def vector_of(parameters: Options) -> np.ndarray:
    return np.array(list(parameters.model_dump().values()), float)
