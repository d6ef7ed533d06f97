"""Long work: it reports progress, can be cancelled, and spreads over the cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[str, float | None], None]

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_THREAD_NAME = "rainspread-core"


class Cancelled(Exception):
    """Raised by a listener to stop the work that reports to it."""


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str, share_done: float | None = None) -> None:
    """Say what is going on. Work can be cancelled only where it reports."""
    if listener := _listener.get():
        listener(task, share_done)


def each(function: Callable[[Item], Result], items: Sequence[Item], task: str) -> Iterator[Result]:
    """`function` of each item, in order, on all cores. Only a few results are held at a time."""
    if threading.current_thread().name.startswith(_THREAD_NAME):
        # The cores are busy already, and a worker that waits for its own pool never wakes.
        yield from map(function, items)
        return
    running: deque[Future[Result]] = deque()
    try:
        for done in range(len(items)):
            report(task, done / len(items))
            for item in items[done + len(running) : done + CORES + 1]:
                running.append(_pool().submit(function, item))
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES, _THREAD_NAME)
