"""Notes say what a result rests on, so that nothing is replaced in silence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, SupportsIndex

NoteKind = Literal[
    "read", "gap", "dropped", "fallback", "clipped", "default", "uncalibrated", "extrapolated", "simulated"
]


@dataclass(frozen=True)
class Note:
    kind: NoteKind
    text: str

    def __str__(self) -> str:
        return self.text


Notes = tuple[Note, ...]


def notes_of(result: object) -> Notes:
    """The notes of a result: its `notes` field or, on an xarray object, that attribute."""
    notes = getattr(result, "notes", ())
    return notes if isinstance(notes, tuple) else ()


def distinct(notes: Iterable[Note]) -> Notes:
    return tuple(dict.fromkeys(notes))


def counted(number: SupportsIndex, noun: str, plural: str = "") -> str:
    """'1 gauge', '1,142 gauges'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Sequence[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
