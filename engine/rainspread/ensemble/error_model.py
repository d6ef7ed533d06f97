"""What every ensemble method returns, and the members that are drawn from it."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
import xarray as xr

from rainspread.ensemble.persistence import Persistence
from rainspread.estimate.result import Estimate
from rainspread.model.ensemble import RainEnsemble, Window, with_members
from rainspread.model.gauges import Gauges
from rainspread.model.notes import Notes
from rainspread.numerics.variogram import Variogram


class ErrorModel(Protocol):
    """A fitted model of the rain's error. `member(seed, number)` draws one field in mm a step, `(time, y, x)`."""

    @property
    def centre(self) -> xr.DataArray:
        """The field that members spread round, `(time, y, x)`."""

    @property
    def centre_left_out(self) -> xr.DataArray:
        """That field at each gauge, made without the gauge, `(time, station)`."""

    @property
    def notes(self) -> Notes: ...

    @property
    def variogram(self) -> Variogram:
        """Of the errors."""

    @property
    def persistence(self) -> Persistence: ...

    @property
    def facts(self) -> dict[str, str]:
        """What was fitted, in words, by its title."""

    def spread(self) -> np.ndarray:
        """The standard deviation of endless members, shaped like `centre`."""

    def member(self, seed: int, number: int) -> np.ndarray:
        """One member, shaped like `centre`."""

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        """One member at each gauge, from a model fitted without that gauge."""


ModelExtension = Callable[[xr.DataArray, Gauges, Estimate], ErrorModel]
"""A model's optional `extension`: its fit on other steps, with members that go on from those of the steps before."""


def draw_ensemble(model: ErrorModel, *, members: int, seed: int = 0) -> RainEnsemble:
    """Draw members of the rain from a fitted error model.

    Parameters
    ----------
    model
        The result of `fit_conditioned`, `fit_real` or `fit_random_error`.
    members, seed
        The size of the ensemble, and the seed of its random numbers.

    Returns
    -------
    Members that are drawn as they are asked for. `to_array()` gives all in mm a step, `(member, time, y, x)`.
    """
    within = partial(member_within, model, seed)
    return RainEnsemble(model.centre, members, partial(model.member, seed), draw_within=within)


def member_within(model: ErrorModel, seed: int, window: Window, number: int) -> np.ndarray:
    """One member in part of the grid. A model may have a quicker way, under this name."""
    if hasattr(model, "member_within"):
        return model.member_within(seed, window, number)
    return model.member(seed, number)[:, *window]


def draw_left_out(model: ErrorModel, *, members: int, seed: int = 0) -> xr.DataArray:
    """Draw members at each gauge without that gauge's readings, so that it can judge them fairly.

    Parameters
    ----------
    model
        A fitted error model.
    members, seed
        The size of the ensemble, and the seed of its random numbers.

    Returns
    -------
    Depths in mm a step, `(member, time, station)`.
    """
    drawn = [model.member_left_out(seed, number) for number in range(members)]
    return with_members(model.centre_left_out, np.array(drawn, np.float32))
