"""Progress on standard error, for work that keeps a person waiting."""

import sys
import time
from typing import Self

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_REDRAWS = 0.1


class TerminalProgress:
    """A terminal gets one line that rewrites itself; a log gets a line now and then."""

    def __init__(self) -> None:
        self._next_at = time.monotonic() + _QUIET_SECONDS
        self._on_terminal = sys.stderr.isatty()

    def __call__(self, task: str, share_done: float | None) -> None:
        if (now := time.monotonic()) < self._next_at:
            return
        text = f"{task}..." if share_done is None else f"{task}: {share_done:.0%}"
        # The cursor goes back to the line's start, so whatever is printed next covers it.
        sys.stderr.write(f"\x1b[K{text}\r" if self._on_terminal else f"{text}\n")
        self._next_at = now + (_SECONDS_BETWEEN_REDRAWS if self._on_terminal else _SECONDS_BETWEEN_LINES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        clear_progress()


def clear_progress() -> None:
    if sys.stderr.isatty():
        print("\x1b[K", end="", file=sys.stderr, flush=True)
