"""Long work: it reports progress, can be cancelled, and spreads over the cores or a cluster."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[str, float | None], None]

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_SECONDS_BETWEEN_LOOKS = 0.1
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_is_one_item: ContextVar[bool] = ContextVar("is_one_item", default=False)


class Cancelled(Exception):
    """Raised by a listener to stop the work that reports to it."""


class Pending(Protocol):
    def done(self) -> bool: ...

    def result(self) -> Any: ...

    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Executor(Protocol):
    """Runs one function on the items that it is given."""

    is_here: bool
    """It works in this machine's memory."""

    def size(self) -> int:
        """How many items it can run at once, just now."""

    def submit(self, item: Any) -> Pending: ...

    def close(self) -> None:
        """Drop what has not been done."""


Hire = Callable[[Callable[[Any], Any]], Executor | None]
_elsewhere: list[tuple[Hire, float]] = []


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def overhearing(listener: Listener) -> Iterator[None]:
    """`listener` hears each report, and then whoever was listening before."""
    before = _listener.get()

    def both(task: str, share_done: float | None) -> None:
        listener(task, share_done)
        if before:
            before(task, share_done)

    with reporting_to(both):
        yield


def report(task: str, share_done: float | None = None) -> None:
    """Say what is going on. Work can be cancelled only where it reports."""
    if listener := _listener.get():
        listener(task, share_done)


@contextmanager
def sending_to(hire: Hire, *, after_seconds: float = 0.0) -> Iterator[None]:
    """In all threads, an `each` that has run this long hands the rest of its items to the hired executor."""
    _elsewhere.append((hire, after_seconds))
    try:
        yield
    finally:
        _elsewhere.remove((hire, after_seconds))


def as_one_item(function: Callable[[Item], Result], item: Item) -> Result:
    """The other cores have items of their own, so an `each` inside this one does not spread."""
    token = _is_one_item.set(True)
    try:
        return function(item)
    finally:
        _is_one_item.reset(token)


def each(
    function: Callable[[Item], Result], items: Sequence[Item], task: str, *, most_held: int | None = None
) -> Iterator[Result]:
    """`function` of each item, in order. Only a few results, and at most `most_held`, are under way at a time.

    On a cluster `function` runs in another process, so it must give its result back and change nothing.
    """
    if _is_one_item.get() or len(items) < 2:
        for done, item in enumerate(items):
            report(task, done / len(items))
            yield function(item)
        return
    hire, patience = _elsewhere[-1] if _elsewhere else (None, 0.0)
    started, woken = time.monotonic(), threading.Event()
    running: deque[Pending] = deque()
    with ExitStack() as executors:
        executor: Executor = executors.enter_context(closing(_Threads(function)))
        done = 0
        while done < len(items):
            woken.clear()
            busy, handed_out = sum(not one.done() for one in running), done + len(running)
            size = executor.size()
            report(task if size else f"{task} (waiting for a worker)", (handed_out - busy) / len(items))
            if hire and handed_out < len(items) and time.monotonic() - started >= patience:
                if hired := hire(function):
                    executor, most_held = (
                        executors.enter_context(closing(hired)),
                        most_held if hired.is_here else None,
                    )
                hire = None
                continue
            room = min(size - busy, min(2 * size, most_held or 2 * size) - len(running))
            for item in items[handed_out : handed_out + max(room, 0)]:
                running.append(executor.submit(item))
                running[-1].add_done_callback(lambda _: woken.set())
            if running and running[0].done():
                done += 1
                yield running.popleft().result()
            else:
                woken.wait(_SECONDS_BETWEEN_LOOKS)


class _Threads:
    """Each call of `each` has threads of its own, so that quick work never queues behind slow work."""

    is_here = True

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function, self._closed = function, False
        self._pool = ThreadPoolExecutor(CORES, "rainspread-core")

    def size(self) -> int:
        return CORES

    def submit(self, item: Any) -> Pending:
        return self._pool.submit(self._run, item)

    def close(self) -> None:
        self._closed = True
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _run(self, item: Any) -> Any:
        with reporting_to(self._stop_if_closed):
            return as_one_item(self._function, item)

    def _stop_if_closed(self, _task: str, _share_done: float | None) -> None:
        if self._closed:
            raise Cancelled
