"""Who may use the cores. A job's length is not known beforehand, so it is sorted by how long it has run."""

import threading
from collections.abc import Sequence

from rainspread.model.work import CORES


class JobQueue:
    """A job starts at once. Past each of `limits`, in seconds, it needs a place in a slower lane.

    Each lane has its own places, first come first served, so a job waits only for others of its own kind.
    """

    def __init__(self, limits: Sequence[float] = (4.0, 30.0), places: int = max(CORES // 2, 1)) -> None:
        self._limits, self._places = limits, places
        self._lanes: list[list[object]] = [[] for _ in limits]
        self._lock = threading.Lock()

    def place_of(self, job: object, seconds_run: float) -> int:
        """0 if the job may go on, 1 if it is next, and so on."""
        if not (passed := sum(seconds_run >= limit for limit in self._limits)):
            return 0
        with self._lock:
            lane = self._lanes[passed - 1]
            if job not in lane:
                self._remove(job)
                lane.append(job)
            return max(lane.index(job) - self._places + 1, 0)

    def leave(self, job: object) -> None:
        with self._lock:
            self._remove(job)

    def _remove(self, job: object) -> None:
        for lane in self._lanes:
            if job in lane:
                lane.remove(job)


SHARED_QUEUE = JobQueue()
