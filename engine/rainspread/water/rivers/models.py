"""The kinds of river model, and one catchment's parameters for one of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from rainspread.model.catchments import Catchment
from rainspread.model.methods import Method, MethodTable
from rainspread.model.notes import Note, Notes
from rainspread.model.options import Options
from rainspread.numerics.streams import stream
from rainspread.water.rivers.pdm import PdmParameters, pdm_flow
from rainspread.water.rivers.protocol import Forcing, RiverModel, run_foreign
from rainspread.water.rivers.reservoirs import ReservoirParameters, filtered_flow, reservoir_flow
from rainspread.water.rivers.updating import corrected


@dataclass(frozen=True, kw_only=True)
class RiverMethod(Method[np.ndarray]):
    """Its `function(forcing, vectors)` takes a row of its `options` for all members, or one for each."""

    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Where calibration searches: by logarithm, unless a range starts at zero."""
    uncertain: tuple[str, ...] = ()
    """The parameters that vary between members until there is a calibration."""
    filtered: Callable[[Forcing, np.ndarray, np.ndarray], np.ndarray] | None = None
    ascending: tuple[str, ...] = ()
    """Parameters that must each be larger than the one before."""
    routing: tuple[str, ...] = ()
    """The times that quick flow takes to the outlet."""

    def allowed(self, vectors: np.ndarray) -> np.ndarray:
        columns = [list(self.options.model_fields).index(name) for name in self.ascending]
        return np.asarray((np.diff(vectors[:, columns], axis=1) > 0).all(1))

    def updated(self, forcing: Forcing, vectors: np.ndarray, measured: np.ndarray) -> np.ndarray:
        if self.filtered:
            return self.filtered(forcing, vectors, measured)
        return corrected(self.function(forcing, vectors), measured, forcing.step_h)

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
        "be": (1, 5), "st": (0, 200), "kg": (100, 1e5), "bg": (1, 2.5), "k1": (0.25, 100), "k2": (0.25, 100),
        "kb": (100, 1e8), "start_wetness": (0, 1),
    },
    uncertain=("cmax", "b", "k1", "k2", "kg", "kb"),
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
    filtered=filtered_flow,
    routing=("k4",),
)  # fmt: skip
RIVER_MODELS = MethodTable(
    "river_model", PDM, RESERVOIRS, entry_points="rainspread.river_models", adopt=RiverMethod.foreign
)


def river_model_titles() -> dict[str, str]:
    return {method.name: method.title for method in RIVER_MODELS}


def river_model_named(name: str) -> RiverMethod:
    return cast(RiverMethod, RIVER_MODELS.named(name))


@dataclass(frozen=True)
class SiteModel:
    method: RiverMethod
    vectors: np.ndarray
    """Good parameters, `(set, parameter)`; the best come first."""
    calibrated: bool = False
    notes: Notes = ()
    error: float = 0.0
    """How far members scatter round the only set, with no calibration."""

    @classmethod
    def of(cls, method: RiverMethod, parameters: Options, catchment: Catchment) -> "SiteModel":
        """The catchment's saved calibration, unless `parameters` have been changed from their defaults."""
        saved, changed = catchment.parameters, parameters != method.options()
        if saved and saved.model == method.name and not changed:
            sets = [method.options.parse(values, source=saved.source) for values in saved.sets]
            return cls(method, np.array([vector_of(values) for values in sets]), calibrated=True)
        notes = []
        if saved:
            text = f"The saved calibration of {catchment.name} is not used, as the settings choose another model."
            notes.append(Note("fallback", text))
        if method.ranges and not changed:
            notes.append(
                Note("uncalibrated", "The river model is uncalibrated: it runs on default parameters.")
            )
        if catchment.illustrative:
            notes.append(
                Note("uncalibrated", f"The outline of {catchment.name} is illustrative, uncalibrated.")
            )
        return cls(method, vector_of(parameters)[None], notes=tuple(notes), error=catchment.parameter_error)

    @property
    def best(self) -> np.ndarray:
        return self.vectors[:1]

    def varied(self, members: int, seed: int) -> np.ndarray:
        """A row for each member: one of the good sets or, with no calibration, a scatter round the only one."""
        streams = [stream(seed, "catchment parameters", member) for member in range(members)]
        if self.calibrated:
            return self.vectors[[random.integers(len(self.vectors)) for random in streams]]
        names = self.method.options.model_fields
        scatter = self.error * np.array([name in self.method.uncertain for name in names])
        vectors = self.best * np.exp([scatter * random.standard_normal(len(names)) for random in streams])
        return np.where(self.method.allowed(vectors)[:, None], vectors, self.best)

    def uncertainty_note(self) -> Note:
        if not self.method.uncertain:
            return Note("default", f"The model '{self.method.name}' has no parameters that members can vary.")
        if self.calibrated:
            return Note("read", "Each member also takes one of the calibration's good parameter sets.")
        text = f"With no calibration, the river model's parameters vary by {self.error:.0%} between members."
        return Note("uncalibrated", text)


def vector_of(parameters: Options) -> np.ndarray:
    return np.array(list(parameters.model_dump().values()), float)
