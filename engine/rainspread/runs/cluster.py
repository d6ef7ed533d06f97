"""Dask distributed as the crew of `each`: members, origins and time blocks run on its workers."""

import logging
import os
import pickle
import re
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rainspread.model.errors import InputError
from rainspread.model.work import CORES, as_one_item, report, sending_to
from rainspread.runs.code_version import source_digest

_SECONDS_TO_CONNECT = 10
_MOST_PROCESSES = 256
_log = logging.getLogger("rainspread")


@contextmanager
def on_cluster(scheduler: str, *, after_seconds: float = 0.0) -> Iterator[None]:
    """Inside, all work that can be split runs on a Dask cluster, and gives the same numbers.

    `scheduler` is an address, a scheduler file, or "processes" or "processes:N" for workers on this machine.
    Work that is done within `after_seconds` stays in this process.
    """
    with (
        _connected(scheduler) as client,
        sending_to(partial(_hire, client, scheduler), after_seconds=after_seconds),
    ):
        yield


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    import dask
    from distributed import Client

    report("Connecting to the cluster")
    # A function's arrays go to the scheduler on purpose: it hands them on again if a worker is lost.
    warnings.filterwarnings("ignore", "Sending large graph")
    with ExitStack() as stack:
        if own := re.fullmatch(r"processes(?::(.*))?", scheduler):
            # The cluster has no login, so its web routes are off and it listens on loopback alone.
            stack.enter_context(
                dask.config.set({f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")})
            )
            where = {"address": stack.enter_context(_local_cluster(own[1]))}
        elif scheduler.endswith(".json"):
            if not Path(scheduler).is_file():
                raise InputError(
                    scheduler, "no such scheduler file", "Start `dask scheduler --scheduler-file` first"
                )
            where = {"scheduler_file": scheduler}
        elif re.fullmatch(r"((tcp|tls)://)?[\w.\[\]:-]+:\d{1,5}", scheduler):
            where = {"address": scheduler}
        else:
            remedy = "Give tcp://HOST:PORT, a scheduler file ending in .json, or processes:N"
            raise InputError("--scheduler", f"'{scheduler}' is not a scheduler's address", remedy)
        try:
            client = Client(**where, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            remedy = "Start one with `dask scheduler`, or leave out --scheduler"
            raise InputError(scheduler, f"no Dask scheduler answers there ({error})", remedy) from None
        stack.callback(client.close)
        yield client


def _local_cluster(count: str | None) -> Any:
    from distributed import LocalCluster

    if count is not None and not (count.isdecimal() and 0 < int(count) <= _MOST_PROCESSES):
        raise InputError("--scheduler", f"'{count}' is not a number of processes", "Write processes:4, say")
    return LocalCluster(
        n_workers=int(count or CORES), threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0, silence_logs=logging.CRITICAL,
    )  # fmt: skip


def _hire(client: Any, scheduler: str, function: Callable[[Any], Any]) -> "_Workers | None":
    import cloudpickle

    try:
        packed = cloudpickle.dumps(function)
    except (TypeError, pickle.PicklingError) as error:
        _log.warning("Some work cannot be sent to the cluster, and runs here (%s)", error)
        return None
    return _Workers(client, scheduler, packed)


class _Workers:
    """The function travels once to each worker; an item goes to the worker that has least to do."""

    def __init__(self, client: Any, scheduler: str, packed: bytes) -> None:
        self._client, self._scheduler = client, scheduler
        self._name = f"rainspread-{uuid.uuid4().hex}"
        self._threads: dict[str, int] = {}
        self._given: list[tuple[str, Any]] = []
        with _plain_faults(scheduler):
            self._function = client.submit(bytes, packed, key=self._name)

    def size(self) -> int:
        with _plain_faults(self._scheduler):
            if self._client.status != "running":
                raise ConnectionError
            self._threads = self._client.nthreads()
        return sum(self._threads.values())

    def submit(self, item: Any) -> "_Task":
        self._given = [(worker, future) for worker, future in self._given if not future.done()]
        busy = [worker for worker, _ in self._given]
        # Left to itself, Dask would keep all items with the first worker that holds the function.
        worker = min(self._threads, key=lambda worker: busy.count(worker) / self._threads[worker])
        with _plain_faults(self._scheduler):
            future = self._client.submit(
                _run_item, source_digest(), self._name, self._function, pickle.dumps(item),
                key=f"item-{uuid.uuid4().hex}", workers=[worker], allow_other_workers=True,
            )  # fmt: skip
        self._given.append((worker, future))
        return _Task(future, self._scheduler)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self._client.status == "running":
                self._client.cancel([self._function, *(future for _, future in self._given)])


class _Task:
    def __init__(self, future: Any, scheduler: str) -> None:
        self._future, self._scheduler = future, scheduler

    def done(self) -> bool:
        return bool(self._future.done())

    def add_done_callback(self, callback: Callable[[Any], object]) -> None:
        self._future.add_done_callback(callback)

    def result(self) -> Any:
        with _plain_faults(self._scheduler):
            value, error = self._future.result()
        self._future.release()
        if error:
            raise error
        return value


@contextmanager
def _plain_faults(scheduler: str) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        remedy = "Give the workers more memory, or choose a shorter period or a smaller area"
        raise InputError(scheduler, "each worker that took this job crashed", remedy) from None
    except (OSError, CancelledError):
        remedy = "Start the scheduler and run this again; a .zarr output goes on where it stopped"
        raise InputError(scheduler, "the connection to the cluster was lost", remedy) from None


_unpacked = threading.local()


def _run_item(source: str, name: str, packed: bytes, item: bytes) -> tuple[Any, Exception | None]:
    """On a worker. A fault comes back as a value, so that it is not taken for the cluster's own."""
    try:
        if source != source_digest():
            remedy = "Install the same Rainspread on every machine, and restart the workers"
            raise InputError(f"Worker {os.getpid()}", "it runs other code than this command", remedy)
        if getattr(_unpacked, "name", None) != name:
            _unpacked.function, _unpacked.name = pickle.loads(packed), name
        return as_one_item(_unpacked.function, pickle.loads(item)), None
    except Exception as error:
        if not isinstance(error, InputError):
            _log.exception("An item failed")
        return None, error
