"""Work for one visitor, off the event loop. It reports progress, takes its turn, and stops when told to."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from rainspread.model.errors import InputError
from rainspread.model.files import NETCDF_LOCK
from rainspread.model.work import Cancelled, reporting_to
from rainspread.runs.cache import is_awaited
from rainspread_dashboard.state.job_queue import SHARED_QUEUE, JobQueue

OnLoop = Callable[[Callable[[], None]], None]
"""Runs a function on the visitor's event loop; it may be called from any thread."""

_SECONDS_BETWEEN_REPORTS = 0.3
_SECONDS_BETWEEN_TRIES = 0.05
_log = logging.getLogger("rainspread")
_running: dict["Job", threading.Thread] = {}


class Job:
    def __init__(
        self,
        on_loop: OnLoop,
        on_progress: Callable[[str, float | None], None],
        queue: JobQueue = SHARED_QUEUE,
    ) -> None:
        self._on_loop, self._on_progress, self._queue = on_loop, on_progress, queue
        self._ends_at = math.inf
        self._started = time.monotonic()
        self._seconds_queued = 0.0
        self._next_report = self._started + _SECONDS_BETWEEN_REPORTS
        self._last_report: object = None

    def start(self, work: Callable[["Job"], None]) -> "Job":
        thread = threading.Thread(target=self._run, args=[work], name="rainspread-job", daemon=True)
        _running[self] = thread
        thread.start()
        return self

    def stop(self, *, after_seconds: float = 0.0) -> None:
        """Nothing more of this job reaches the page. What another job waits for is still finished."""
        self._ends_at = min(self._ends_at, time.monotonic() + after_seconds)

    def post(self, action: Callable[[], None]) -> None:
        """Run `action` on the event loop, unless the job has been stopped by then."""
        if not self._is_stopped:
            self._on_loop(lambda: None if self._is_stopped else action())

    @property
    def _is_stopped(self) -> bool:
        return self._ends_at < math.inf

    def _run(self, work: Callable[["Job"], None]) -> None:
        try:
            with suppress(Cancelled), reporting_to(self._hear):
                work(self)
        finally:
            self._queue.leave(self)
            del _running[self]

    def _hear(self, task: str, share_done: float | None) -> None:
        while True:
            now, awaited = time.monotonic(), is_awaited()
            if awaited and self._is_stopped:
                self.stop()  # it has been taken over, and now lasts only as long as it is waited for
            if now >= self._ends_at and not awaited:
                raise Cancelled
            place = self._queue.place_of(self, now - self._started - self._seconds_queued)
            # To pause with something that others need would hold them up too.
            if not place or awaited or NETCDF_LOCK._is_owned():  # type: ignore[attr-defined]
                return self._show(task, share_done)
            self._show(f"{task}: number {place} in the queue", share_done)
            time.sleep(_SECONDS_BETWEEN_TRIES)
            self._seconds_queued += time.monotonic() - now

    def _show(self, task: str, share_done: float | None) -> None:
        if (now := time.monotonic()) >= self._next_report and (task, share_done) != self._last_report:
            self._next_report, self._last_report = now + _SECONDS_BETWEEN_REPORTS, (task, share_done)
            self.post(lambda: self._on_progress(task, share_done))


def stop_all_jobs(seconds_to_wait: float = 3.0) -> None:
    """Before the process ends, so that no job is cut off inside a library."""
    running, deadline = _running.copy(), time.monotonic() + seconds_to_wait
    for job in running:
        job.stop()
    for thread in running.values():
        thread.join(max(deadline - time.monotonic(), 0))


def as_fault(error: Exception) -> InputError:
    """Anything unforeseen is logged in full, and shown without its details."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, MemoryError):
        remedy = "Choose a shorter period, a longer step or fewer members"
        return InputError("Rainspread", "the server ran out of memory for this", remedy)
    _log.error("Unexpected fault", exc_info=error)
    cause = f"an unexpected fault ({type(error).__name__}) stopped this"
    return InputError("Rainspread", cause, "Try other settings; the server's log has the details")
