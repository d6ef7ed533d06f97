"""Fields that are made a piece at a time, so that memory grows with neither the record nor the members."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr

from rainspread.model.ensemble import RainEnsemble
from rainspread.model.work import each

Result = TypeVar("Result")

_CHUNK_VALUES = 1_000_000


@dataclass(frozen=True)
class Piece:
    number: int
    steps: range
    """It starts at a multiple of `chunk_steps`."""
    members: range


@dataclass(frozen=True)
class Slab:
    """One field, or one member of it, over a piece's steps."""

    name: str
    member: int | None
    values: np.ndarray


@dataclass(frozen=True)
class Streamed:
    templates: Mapping[str, xr.DataArray]
    """Each field's coordinates and attributes, `(time, y, x)`. Their values are not used."""
    members: int | None
    pieces: Sequence[Piece]
    make: Callable[[Piece], Iterable[Slab]]
    task: str
    most_held: int | None = None
    is_made: bool = False
    """It lies in this process's memory already."""

    @classmethod
    def of(cls, given: "RainEnsemble | Streamed") -> "Streamed":
        if isinstance(given, Streamed):
            return given
        pieces = [Piece(n, range(len(given.centre)), range(n, n + 1)) for n in range(given.size)]
        make = partial(_members, given.draw if given.stored is None else given.stored.__getitem__)
        is_made = given.stored is not None
        return cls(
            {"rain": given.centre}, given.size, pieces, make, "Writing members", given.most_at_once, is_made
        )

    @property
    def chunk(self) -> tuple[int, ...]:
        """Of one member in a file."""
        steps, *plane = next(iter(self.templates.values())).shape
        return min(chunk_steps(int(np.prod(plane))), steps), *plane

    def added_to(self, dataset: xr.Dataset) -> xr.Dataset:
        dataset = dataset.assign(self.templates)
        return dataset if self.members is None else dataset.assign_coords(member=np.arange(self.members))

    def map(
        self,
        use: Callable[[Piece, Iterable[Slab]], Result],
        pieces: Sequence[Piece] | None = None,
        task: str = "",
    ) -> Iterator[Result]:
        """`use` of each piece in order, worked out where the piece is made."""
        work, pieces = partial(_made_and_used, self.make, use), self.pieces if pieces is None else pieces
        return (
            map(work, pieces)
            if self.is_made
            else each(work, pieces, task or self.task, most_held=self.most_held)
        )


def chunk_steps(cells: int) -> int:
    """How many steps one chunk of a file holds."""
    return max(_CHUNK_VALUES // cells, 1)


def _members(draw: Callable[[int], np.ndarray], piece: Piece) -> Iterator[Slab]:
    return (Slab("rain", number, draw(number)) for number in piece.members)


def _made_and_used(
    make: Callable[[Piece], Iterable[Slab]], use: Callable[[Piece, Iterable[Slab]], Result], piece: Piece
) -> Result:
    return use(piece, make(piece))
