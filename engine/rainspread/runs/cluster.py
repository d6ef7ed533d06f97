"""Dask distributed as the executor of `each`: members, origins and time blocks run on its workers."""

import logging
import os
import pickle
import re
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rainspread.model.errors import InputError
from rainspread.model.memory import machine_bytes
from rainspread.model.work import CORES, report, sending_to
from rainspread.runs.worker import Order, run_item

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 0.1
_MOST_PROCESSES = 256
_LOCAL_CONFIG: dict[str, Any] = {
    **{f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")},
    # Jobs are sized before they start. A worker's limit only sizes its cache.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause", "terminate")},
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.scheduler.worker-ttl": None,  # a long call into a library sends no heartbeat
    "distributed.scheduler.allowed-failures": 1,
}
_log = logging.getLogger("rainspread")


@contextmanager
def on_cluster(scheduler: str, *, after_seconds: float = 0.0) -> Iterator[None]:
    """Run all work that can be split on a Dask cluster. The numbers are the same as without it.

    Parameters
    ----------
    scheduler
        An address, a scheduler file, `"processes"` or `"processes:N"` for local workers, or `"threads"` for
        none.
    after_seconds
        Work that is done within this time stays in this process, and goes first.

    Returns
    -------
    A context manager, inside which the cluster is used.
    """
    with ExitStack() as stack:
        if scheduler != "threads":
            cluster = _Cluster(scheduler, stack, gives_way=after_seconds > 0)
            stack.enter_context(sending_to(cluster.hire, after_seconds=after_seconds))
        yield


class _Cluster:
    def __init__(self, scheduler: str, stack: ExitStack, *, gives_way: bool) -> None:
        """`stack` closes it."""
        report("Connecting to the cluster")
        # A function's arrays go to the scheduler on purpose: it hands them on again if a worker is lost.
        warnings.filterwarnings("ignore", "Sending large graph")
        own = re.fullmatch(r"processes(?::(.*))?", scheduler)
        self.name, self.is_here = scheduler, bool(own)
        self.second_try = threading.Lock()
        self._where = {"address": _start_here(own[1], stack, gives_way)} if own else _way_to(scheduler)
        self._client, self._connecting = self._connect(), threading.Lock()
        stack.callback(lambda: self._client.close())

    def hire(self, function: Callable[[Any], Any]) -> "_Workers | None":
        import cloudpickle

        try:
            packed = cloudpickle.dumps(function)
        except (TypeError, pickle.PicklingError) as error:
            _log.warning("Some work cannot be sent to the cluster, and runs here (%s)", error)
            return None
        with self._connecting:
            if self._client.status != "running":  # a server outlives its scheduler
                self._client.close()
                self._client = self._connect()
        return _Workers(self, self._client, packed)

    def _connect(self) -> Any:
        from distributed import Client

        try:
            return Client(**self._where, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            remedy = "Start one with `dask scheduler`, or leave out --scheduler"
            raise InputError(self.name, f"no Dask scheduler answers there ({error})", remedy) from None

    @contextmanager
    def plain_faults(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker:
            remedy = "Give the workers more memory, or choose a shorter period or a smaller area"
            raise InputError(self.name, "each worker that took this job crashed", remedy) from None
        except (OSError, CancelledError, ClosedClientError):
            remedy = "Start the scheduler and run this again; a .zarr output goes on where it stopped"
            raise InputError(self.name, "the connection to the cluster was lost", remedy) from None
        except (ImportError, RuntimeError) as error:
            remedy = "Install the same Rainspread for the scheduler and all workers, and restart them"
            raise InputError(self.name, f"the cluster cannot run this ({error})", remedy) from None


def _way_to(scheduler: str) -> dict[str, Any]:
    if scheduler.endswith(".json"):
        if not Path(scheduler).is_file():
            remedy = "Start `dask scheduler --scheduler-file` first"
            raise InputError(scheduler, "no such scheduler file", remedy)
        return {"scheduler_file": scheduler}
    if not re.fullmatch(r"((tcp|tls)://)?[\w.\[\]:-]+:\d{1,5}", scheduler):
        remedy = "Give tcp://HOST:PORT, a scheduler file ending in .json, processes:N or threads"
        raise InputError("--scheduler", f"'{scheduler}' is not a scheduler's address", remedy)
    return {"address": scheduler}


def _start_here(count: str | None, stack: ExitStack, gives_way: bool) -> Any:
    """Whoever reaches a scheduler can run code. This one takes only keys that never leave its own processes."""
    import dask
    from distributed import LocalCluster

    if count is not None and not (count.isdecimal() and 0 < int(count) <= _MOST_PROCESSES):
        raise InputError("--scheduler", f"'{count}' is not a number of processes", "Write processes:4, say")
    workers = int(count or CORES)
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", security=True, dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=machine_bytes() // workers, silence_logs=logging.CRITICAL,
        preload=["import os\nos.nice(15)"] if gives_way and hasattr(os, "nice") else [],
    )  # fmt: skip
    return stack.enter_context(cluster)


class _Workers:
    """The function travels once to each worker; an item goes to the worker that has least to do."""

    def __init__(self, cluster: _Cluster, client: Any, packed: bytes) -> None:
        self._cluster, self._client, self.is_here = cluster, client, cluster.is_here
        self._order = Order(uuid.uuid4().hex)
        self._threads: dict[str, int] = {}
        self._given: list[tuple[str, Any]] = []
        self._packed = packed
        with cluster.plain_faults():
            self._function = self._send_function()

    def size(self) -> int:
        with self._cluster.plain_faults():
            if self._client.status != "running":
                raise ConnectionError
            self._threads = self._client.nthreads()
        return sum(self._threads.values())

    def submit(self, item: Any) -> "_Task":
        return _Task(self._cluster, partial(self._send, pickle.dumps(item)))

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            if self._client.status == "running":
                self._client.cancel([self._function, *(future for _, future in self._given)])

    def _send_function(self) -> Any:
        return self._client.submit(bytes, self._packed, key=f"function-{uuid.uuid4().hex}", priority=2)

    def _send(self, item: bytes, priority: int = 0) -> Any:
        self._given = [(worker, future) for worker, future in self._given if not future.done()]
        busy = [worker for worker, _ in self._given]
        # Left to itself, Dask would keep all items with the first worker that holds the function.
        worker = min(self._threads, key=lambda worker: busy.count(worker) / self._threads[worker], default="")
        with self._cluster.plain_faults():
            if self._function.status == "error":  # it too can be blamed for a crash
                self._function = self._send_function()
            future = self._client.submit(
                run_item, self._order, self._function, item, key=f"item-{uuid.uuid4().hex}", priority=priority,
                **({"workers": [worker], "allow_other_workers": True} if worker else {}),
            )  # fmt: skip
        self._given.append((worker, future))
        return future


class _Task:
    def __init__(self, cluster: _Cluster, send: Callable[..., Any]) -> None:
        self._cluster, self._send, self._future = cluster, send, send()

    def done(self) -> bool:
        return bool(self._future.done())

    def add_done_callback(self, callback: Callable[[Any], object]) -> None:
        self._future.add_done_callback(callback)

    def result(self) -> Any:
        from distributed import KilledWorker

        with self._cluster.plain_faults():
            try:
                value, error = self._future.result()
            except KilledWorker:
                value, error = self._try_alone()
        self._future.release()
        if error:
            raise error
        return value

    def _try_alone(self) -> Any:
        """Dask blames every item that waited on a worker that crashed. Suspects go again one by one, and first."""
        turn, task = self._cluster.second_try, "Trying again after a worker's crash"
        while not turn.acquire(timeout=_SECONDS_BETWEEN_LOOKS):
            report(task)
        try:
            self._future = self._send(priority=1)
        except BaseException:
            turn.release()
            raise
        # Not by this thread, which may be made to wait in the server's queue.
        self._future.add_done_callback(lambda _: turn.release())
        while not self._future.done():
            report(task)
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        return self._future.result()
