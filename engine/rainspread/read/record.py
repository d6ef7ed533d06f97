"""What a reader of time series hands on: one station's own account of one quantity, not yet normalised."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rainspread.model.notes import Notes
from rainspread.read.files.source import Source

Place = tuple[float, float]
"""Longitude and latitude."""


@dataclass(frozen=True, eq=False)
class Record:
    """None stands wherever the file is silent."""

    source: Source
    station: str
    stamps: pd.DatetimeIndex
    """UTC."""
    values: np.ndarray
    units: str | None = None
    quantity: str | None = "rain"
    place: Place | None = None
    aliases: tuple[str, ...] = ()
    """Other names by which a list of stations may know it."""
    stamp: str | None = None
    step: pd.Timedelta | None = None
    whole_days: bool = False
    readings: Literal["steps", "running", "tips"] | None = None
    counts_tips: bool = False
    """Its values are numbers of tips, and no depths."""
    layout: str = ""
    is_agency: bool = False
    """Its layout fixes its unit and its clock, whatever the study says of other files."""
    notes: Notes = ()
    lengths: np.ndarray | None = None
    """The seconds that each value covers, where rows say so; NaN in a row that does not."""

    def at(self, rows: np.ndarray) -> "Record":
        lengths = None if self.lengths is None else self.lengths[rows]
        return replace(self, stamps=self.stamps[rows], values=self.values[rows], lengths=lengths)
