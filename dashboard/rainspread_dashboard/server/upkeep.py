"""What keeps a server small, and its log readable, over weeks."""

import asyncio
import ctypes
import sys
from contextlib import suppress
from typing import Any

from tornado.websocket import WebSocketClosedError

from rainspread_dashboard.patches.server import forget_closed_pages

_M_ARENA_MAX = -8


def limit_arenas() -> None:
    """glibc gives threads heaps of their own, and each keeps the peak of the jobs that have used it."""
    _call_glibc("mallopt", _M_ARENA_MAX, 2)


def return_free_memory() -> None:
    forget_closed_pages()
    _call_glibc("malloc_trim", 0)


def log_unless_page_has_gone(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
