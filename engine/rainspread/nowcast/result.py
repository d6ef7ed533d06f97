"""What every nowcast method returns."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.ensemble import RainEnsemble
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.model.rain import is_instant, like, step_of, times_of
from rainspread.model.times import HOUR, format_duration, parse_duration


@runtime_checkable
class Skipping(Protocol):
    def at_steps(self, steps: tuple[int, ...], number: int) -> np.ndarray:
        """One member at these steps, which ascend."""


@dataclass(frozen=True)
class Nowcast:
    """The result of a nowcast method. `members.to_array()` gives mm/h, and `totals(step)` gives members in mm."""

    members: RainEnsemble
    """mm/h at each scan's time after the origin. A method with no uncertainty has one member."""
    start: xr.DataArray
    """The field that was moved on, `(time, y, x)` with the origin as its one time."""
    motion: np.ndarray
    """Rows and columns a step, `(2, y, x)`."""
    inflow: np.ndarray | None = None
    """Where rain is simulated because it comes from beyond coverage, `(time, y, x)`. None if that is left missing."""
    notes: Notes = ()

    @property
    def origin(self) -> pd.Timestamp:
        return times_of(self.start)[0]

    def noting(self, *notes: Note) -> "Nowcast":
        return replace(self, notes=self.notes + notes)

    def velocity(self) -> xr.DataArray:
        """m/s along increasing `y` and `x`, whichever way the rows run."""
        cells = [np.diff(self.start[axis].values[:2]).sum() for axis in "yx"]
        speed = self.motion * np.reshape(cells, (2, 1, 1)) / step_of(self.start).total_seconds()
        coords = {"along": ["y", "x"], **self.start.isel(time=0, drop=True).coords}
        return xr.DataArray(
            speed.astype(np.float32), coords, ("along", "y", "x"), "velocity", {"units": "m s-1"}
        )

    def at_steps(self, steps: np.ndarray) -> RainEnsemble:
        """The same members at some of their times only, which may be much less work."""
        members, chosen = self.members, tuple(map(int, steps))
        if members.stored is None and isinstance(members.draw, Skipping):
            return RainEnsemble(members.centre[steps], members.size, partial(members.draw.at_steps, chosen))
        return RainEnsemble(members.centre[steps], members.size, partial(_member_at, members, chosen))

    def totals(self, step: str | pd.Timedelta | None = None) -> RainEnsemble:
        """mm in each whole `step` from the origin, or in all. Instant rates are joined by straight lines."""
        rates, own = self.members.centre, step_of(self.start)
        length = own * len(rates) if step is None else duration_of("totals", step)
        if length % own or length > own * len(rates):
            allowed = f"{format_duration(own)}, up to the lead time of {format_duration(own * len(rates))}"
            cause = f"the forecast cannot be cut into totals of {format_duration(length)}"
            raise InputError("totals", cause, f"Choose a multiple of {allowed}")
        first = self.start.values if is_instant(rates) else None
        add_up = partial(_add_up, first, length // own, own / HOUR)
        attrs = {"units": "mm", "step_seconds": length.total_seconds(), "cell_methods": "time: sum"}
        centre = like(rates[length // own - 1 :: length // own], add_up(rates.values), **attrs)
        return RainEnsemble(centre, self.members.size, partial(_member_totals, self.members, add_up))


def duration_of(keyword: str, value: str | pd.Timedelta) -> pd.Timedelta:
    try:
        return parse_duration(value)
    except ValueError as fault:
        raise InputError(keyword, f"'{value}' is not a length of time", str(fault)) from None


def _member_at(members: RainEnsemble, steps: tuple[int, ...], number: int) -> np.ndarray:
    return members.member(number)[list(steps)]


def _add_up(first: np.ndarray | None, count: int, hours: float, rates: np.ndarray) -> np.ndarray:
    if first is not None:
        rates = (np.concatenate([first, rates[:-1]]) + rates) / 2
    return rates[: len(rates) // count * count].reshape(-1, count, *rates.shape[1:]).sum(1) * np.float32(
        hours
    )


def _member_totals(members: RainEnsemble, add_up: "partial[np.ndarray]", number: int) -> np.ndarray:
    return add_up(members.member(number))
