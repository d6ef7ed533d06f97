"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A fault in what the user gave: where it is, what is wrong and how to mend it."""

    def __init__(self, source: object, cause: str, remedy: str) -> None:
        super().__init__(str(source), cause, remedy)
        self.source, self.cause, self.remedy = str(source), cause, remedy

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}. {self.remedy}."


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    nearest = get_close_matches(word, known, n=1, cutoff=0.7)
    return f"Write '{nearest[0]}' if that was meant" if nearest else f"Use one of: {', '.join(known)}"
