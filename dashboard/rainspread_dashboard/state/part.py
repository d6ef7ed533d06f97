"""A page is a list of parts. Each is worked out off the event loop, then drawn on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

from rainspread.model.errors import InputError
from rainspread.model.notes import Notes
from rainspread.model.options import Options
from rainspread.model.work import Cancelled
from rainspread.runs.graph import Run, Trace, Watched
from rainspread_dashboard.state.job import as_fault

Data = TypeVar("Data")


class Frame(Protocol):
    """What surrounds a part on the page."""

    def mark_stale(self, stale: bool) -> None: ...

    def show_fault(self, fault: InputError | None) -> None: ...


@dataclass(frozen=True)
class Outcome:
    """What a part's work gave, and what it read on the way."""

    data: Any
    fault: InputError | None
    trace: Trace
    looked_at: set[str]
    fingerprint: object
    is_sketch: bool = False

    @property
    def notes(self) -> Notes:
        return () if self.fault else tuple(self.trace.notes)


class Part(Generic[Data]):
    """`compute(run, options)` must not touch the page. It runs again only when something that it read changes."""

    def __init__(
        self, compute: Callable[[Run, Any], Data], draw: Callable[[Data], None], frame: Frame | None = None
    ) -> None:
        self._compute, self._draw, self.frame = compute, draw, frame
        self.shown: Outcome | None = None
        self.sketch: Callable[[Run, Any], Data] | None = None
        """A quicker `compute`, whose data are shown while a slow study's own are worked out."""

    def is_current(self, run: Run, options: Options) -> bool:
        shown = self.shown
        return bool(
            shown
            and not (shown.fault or shown.is_sketch)
            and shown.fingerprint == _fingerprint(run, shown.trace, options, shown.looked_at)
        )

    def work_out(self, run: Run, options: Options, *, sketch: bool = False) -> Outcome:
        run, looked_at = run.afresh(), set[str]()
        data, fault = None, None
        try:
            data = (self.sketch if sketch and self.sketch else self._compute)(
                run, Watched(options, looked_at)
            )
        except Cancelled:
            raise
        except Exception as error:
            fault = as_fault(error)
        return Outcome(
            data, fault, run.trace, looked_at, _fingerprint(run, run.trace, options, looked_at), sketch
        )

    def show(self, outcome: Outcome) -> None:
        fault = outcome.fault
        try:
            if not fault:
                self._draw(outcome.data)
        except Exception as error:
            fault = as_fault(error)
        # The data now live in the figure, and need not be held twice.
        self.shown = replace(outcome, data=None, fault=fault)
        if self.frame:
            self.frame.show_fault(fault)
            self.frame.mark_stale(False)


def _fingerprint(run: Run, trace: Trace, options: Options, looked_at: set[str]) -> object:
    return run.fingerprint(trace), {name: getattr(options, name) for name in looked_at}
