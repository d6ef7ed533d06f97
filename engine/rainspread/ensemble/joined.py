"""The error models of blocks of time, end to end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.ensemble.error_model import ErrorModel, member_within
from rainspread.ensemble.persistence import Persistence
from rainspread.model.ensemble import Window
from rainspread.model.notes import Notes
from rainspread.model.rain import end_to_end
from rainspread.numerics.variogram import Variogram


@dataclass(frozen=True)
class JoinedModel:
    blocks: Sequence[ErrorModel]
    centre: xr.DataArray
    centre_left_out: xr.DataArray
    variogram: Variogram
    persistence: Persistence
    facts: dict[str, str]
    notes: Notes = ()

    @classmethod
    def of(cls, blocks: Sequence[ErrorModel]) -> "JoinedModel":
        """Of blocks that share one fit."""
        centre = end_to_end([block.centre for block in blocks])
        left_out = end_to_end([block.centre_left_out for block in blocks])
        return cls(blocks, centre, left_out, blocks[0].variogram, blocks[0].persistence, blocks[0].facts)

    def spread(self) -> np.ndarray:
        return np.concatenate([block.spread() for block in self.blocks])

    def member(self, seed: int, number: int) -> np.ndarray:
        return np.concatenate([block.member(seed, number) for block in self.blocks])

    def member_within(self, seed: int, window: Window, number: int) -> np.ndarray:
        return np.concatenate([member_within(block, seed, window, number) for block in self.blocks])

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        return np.concatenate([block.member_left_out(seed, number) for block in self.blocks])
