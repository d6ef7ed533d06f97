"""What keeps a server small, and its log readable, over weeks."""

import asyncio
import ctypes
import sys
from contextlib import suppress
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

_M_ARENA_MAX = -8


def limit_arenas() -> None:
    """glibc gives threads heaps of their own, and each keeps the peak of the jobs that have used it."""
    _call_glibc("mallopt", _M_ARENA_MAX, 2)


def return_free_memory() -> None:
    # Panel lists each page that it has ever served, and searches the list at every update.
    pn.state._fake_roots[:] = [root for root in pn.state._fake_roots if root in pn.state._views]
    _call_glibc("malloc_trim", 0)


def log_unless_page_has_gone(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
