"""A visit with no browser. It fills the cache and loads the plotting code before the first real one."""

import queue
import time
from collections.abc import Callable, Mapping

from bokeh.document import Document

from rainspread_dashboard.shell import Shell
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.job import OnLoop


class HeadlessSession:
    """The calling thread stands in for the event loop, unless there is a real one to run things `on_loop`."""

    def __init__(self, catalogue: Catalogue, query: Mapping[str, str], on_loop: OnLoop | None = None) -> None:
        self.document = Document()
        self._actions: queue.Queue[Callable[[], None]] = queue.Queue()
        self.shell = Shell(catalogue, query, self.document)
        self.visitor = self.shell.visitor
        self.visitor.on_loop = on_loop or self._actions.put
        self.shell.template.server_doc(self.document, location=False)
        self.visitor.refresh()

    def settle(self, seconds: float) -> bool:
        """Draw until the page is up to date. If time runs out first, the work goes on unseen."""
        deadline = time.monotonic() + seconds
        while self.visitor.is_working:
            try:
                action = self._actions.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                return False
            with self.document.models.freeze():
                action()
        return True
