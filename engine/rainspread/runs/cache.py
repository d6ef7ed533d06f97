"""A bounded store of results, in which equal requests are computed once."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from rainspread.model.memory import bytes_held, largest_array_bytes
from rainspread.model.work import report

Value = TypeVar("Value")

_LEAST_BYTES = 10_000  # so that the number of small results is bounded too


class Cache:
    """When it is full, the result that has gone unused the longest makes room."""

    def __init__(self, limit_bytes: int | None = None) -> None:
        self.limit_bytes = largest_array_bytes() if limit_bytes is None else limit_bytes
        self.held_bytes = 0
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._under_way: dict[str, threading.Event] = {}
        self._lock = threading.Lock()

    def get(self, key: str, compute: Callable[[], Value], task: str) -> Value:
        while True:
            with self._lock:
                if key in self._entries:
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
                if (finished := self._under_way.get(key)) is None:
                    finished = self._under_way[key] = threading.Event()
                    break
            # If the other request fails or is cancelled, the loop takes the work over.
            while not finished.wait(0.1):
                report(task)
        try:
            value = compute()
            self._keep(key, value)
            return value
        finally:
            with self._lock:
                del self._under_way[key]
            finished.set()

    def _keep(self, key: str, value: object) -> None:
        size = max(bytes_held(value), _LEAST_BYTES)
        if size > self.limit_bytes:
            return
        with self._lock:
            self._entries[key] = value, size
            self.held_bytes += size
            while self.held_bytes > self.limit_bytes:
                self.held_bytes -= self._entries.popitem(last=False)[1][1]


@cache
def shared_cache() -> Cache:
    return Cache()
