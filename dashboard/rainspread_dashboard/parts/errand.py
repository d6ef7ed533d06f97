"""Work that a button starts, with a line that tells of its progress or its fault."""

from collections.abc import Callable
from functools import partial

from markupsafe import Markup

from rainspread.model.work import Cancelled
from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.job import Job, as_fault
from rainspread_dashboard.state.visitor import Visitor


class Errand:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self.panel = visitor, text_pane("", "hint", "not-presented")
        self.is_busy = False

    def say(self, words: Markup | str) -> None:
        self.panel.object = markup.html('<div role="status">{}</div>', words) if words else ""

    def start(self, task: str, work: Callable[[], Callable[[], None]]) -> None:
        """`work` runs off the event loop, and gives what is then to be done on it. One runs at a time."""

        def finish(then: Callable[[], None]) -> None:
            self.is_busy = False
            self.say("")
            then()

        def run(job: Job) -> None:
            try:
                then = work()
            except Cancelled:
                raise
            except Exception as error:
                then = partial(self.say, markup.fault(as_fault(error)))
            job.post(partial(finish, then))

        if not self.is_busy:
            self.is_busy = True
            self._tell(task, None)
            Job(self._visitor.on_loop, self._tell).start(run)

    def _tell(self, task: str, _share_done: float | None) -> None:
        if self.is_busy:
            self.say(markup.html('{}…<progress aria-label="Progress"></progress>', task))
