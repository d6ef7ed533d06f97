"""Work for one visitor, off the event loop. It reports progress, and stops when it is told to."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from rainspread.model.errors import InputError
from rainspread.model.work import Cancelled, reporting_to

OnLoop = Callable[[Callable[[], None]], None]
"""Runs a function on the visitor's event loop; it may be called from any thread."""

_SECONDS_BETWEEN_REPORTS = 0.3
_log = logging.getLogger("rainspread")


class Job:
    def __init__(self, on_loop: OnLoop, on_progress: Callable[[str, float | None], None]) -> None:
        self._on_loop, self._on_progress = on_loop, on_progress
        self._stopped = threading.Event()
        self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def start(self, work: Callable[["Job"], None]) -> "Job":
        threading.Thread(target=self._run, args=[work], name="rainspread-job", daemon=True).start()
        return self

    def stop(self) -> None:
        """Nothing more of this job reaches the page."""
        self._stopped.set()

    def post(self, action: Callable[[], None]) -> None:
        """Run `action` on the event loop, unless the job has been stopped by then."""
        self._on_loop(lambda: None if self._stopped.is_set() else action())

    def _run(self, work: Callable[["Job"], None]) -> None:
        with suppress(Cancelled), reporting_to(self._hear):
            work(self)

    def _hear(self, task: str, share_done: float | None) -> None:
        if self._stopped.is_set():
            raise Cancelled
        if (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            self.post(lambda: self._on_progress(task, share_done))


def as_fault(error: Exception) -> InputError:
    """Anything unforeseen is logged in full, and shown without its details."""
    if isinstance(error, InputError):
        return error
    _log.error("Unexpected fault", exc_info=error)
    cause = f"an unexpected fault ({type(error).__name__}) stopped this"
    return InputError("Rainspread", cause, "Try other settings; the server's log has the details")
