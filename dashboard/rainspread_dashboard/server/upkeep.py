"""What keeps a server small over weeks."""

import ctypes
import sys
from contextlib import suppress

_M_ARENA_MAX = -8


def limit_arenas() -> None:
    """glibc gives threads heaps of their own, and each keeps the peak of the jobs that have used it."""
    _call_glibc("mallopt", _M_ARENA_MAX, 2)


def return_free_memory() -> None:
    _call_glibc("malloc_trim", 0)


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
