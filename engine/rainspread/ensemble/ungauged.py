"""What is assumed of a radar that no gauge checks: it is misplaced, biased, and misses some rain.

The constants are those of raw radar at the gauges of Gothenburg, Emilia and Germany; `benchmarks/fit_ungauged.py`
fits them.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.ensemble.error_model import ErrorModel, ModelExtension, member_within
from rainspread.ensemble.persistence import Persistence
from rainspread.ensemble.spread_law import SpreadLaw
from rainspread.model.ensemble import Window
from rainspread.model.grid import grid_of
from rainspread.model.notes import Note, Notes
from rainspread.numerics.smoothing import blurred
from rainspread.numerics.streams import stream
from rainspread.numerics.variogram import Variogram
from rainspread.prepare.displacement import Shifts

LAW = SpreadLaw((-0.83, 0.14, 0.02, 0.11, -1.2, -2.55), (-2.0, -1.0, 0.0, 1.0), (0.79, 0.31, -0.02, 0.15))
LASTING = 0.1
DISPLACEMENT_M = 2400.0
"""The standard deviation along each axis."""
BIAS = 0.15
"""The standard deviation of the logarithm of one factor on all the rain. Those well-kept radars show 0.11."""


@dataclass(frozen=True)
class UngaugedModel:
    """Each member of another model, moved by its own displacement and scaled by its own bias."""

    in_place: ErrorModel
    extension: ModelExtension | None = None

    @property
    def centre(self) -> xr.DataArray:
        return self.in_place.centre

    @property
    def centre_left_out(self) -> xr.DataArray:
        return self.in_place.centre_left_out

    @property
    def variogram(self) -> Variogram:
        return self.in_place.variogram

    @property
    def persistence(self) -> Persistence:
        return self.in_place.persistence

    @property
    def notes(self) -> Notes:
        text = (
            "With no gauges, the error model uses defaults from three real networks: a displacement of "
            f"{DISPLACEMENT_M / 1000:g} km, a bias of {100 * BIAS:.0f} %, scatter, and rain that the radar missed."
        )
        return (Note("default", text),)

    @property
    def facts(self) -> dict[str, str]:
        return self.in_place.facts | {
            "Displacement": f"{DISPLACEMENT_M / 1000:g} km along each axis",
            "Uncertainty in the bias": f"{100 * BIAS:.0f} %",
        }

    def spread(self) -> np.ndarray:
        """Nearly: a mean over all displacements is a blur."""
        rain, grid = self.centre.values, grid_of(self.centre)
        square = blurred(self.in_place.spread() ** 2 + rain**2, grid, DISPLACEMENT_M) * np.float32(
            np.exp(BIAS**2)
        )
        return np.sqrt(np.maximum(square - blurred(rain, grid, DISPLACEMENT_M) ** 2, 0))

    def member(self, seed: int, number: int) -> np.ndarray:
        return self.misread(self.in_place.member(seed, number), seed, number)

    def member_within(self, seed: int, window: Window, number: int) -> np.ndarray:
        shift, _ = self._errors(seed, number)
        wider = [
            slice(max(part.start - abs(cells), 0), min(part.stop + abs(cells), size))
            for part, cells, size in zip(window, shift, self.centre.shape[1:], strict=True)
        ]
        rain = self.misread(member_within(self.in_place, seed, (wider[0], wider[1]), number), seed, number)
        own = (
            slice(part.start - wide.start, part.stop - wide.start)
            for part, wide in zip(window, wider, strict=True)
        )
        return rain[:, *own]

    def misread(self, rain: np.ndarray, seed: int, number: int) -> np.ndarray:
        """Any steps of a member in place, which may be overwritten, with that member's displacement and bias."""
        shift, factor = self._errors(seed, number)
        rain = Shifts((shift,)).move(rain)
        rain *= factor
        return rain

    def _errors(self, seed: int, number: int) -> tuple[tuple[int, int], np.float32]:
        north, east, bias = stream(seed, "rain bias", number).standard_normal(3).tolist()
        grid = grid_of(self.centre)
        shift = round(north * DISPLACEMENT_M / grid.dy), round(east * DISPLACEMENT_M / grid.dx)
        return shift, np.float32(np.exp(BIAS * bias - BIAS**2 / 2))

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        return self.in_place.member_left_out(seed, number)
