"""Every result as a file. A page lists what it offers, and the shell puts this under its controls."""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import panel as pn

from rainspread.model.errors import InputError
from rainspread.model.work import Cancelled, report
from rainspread.runs.graph import Run
from rainspread.runs.provenance import provenance
from rainspread.runs.study import start_run
from rainspread.write.export import export
from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.parts.transfer import FileSaver
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.job import Job, as_fault
from rainspread_dashboard.state.view import View
from rainspread_dashboard.state.visitor import Visitor

_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (0, 0, 10, 0)}
_FORMATS = {
    "maps": {"NetCDF": ".nc", "GeoTIFF": ".tif"},
    "members": {"NetCDF": ".nc"},
    "table": {"CSV": ".csv", "NetCDF": ".nc"},
}
_MOST_BYTES = 2 * 10**9
"""The browser holds a file in memory until it is whole."""


@dataclass(frozen=True)
class Download:
    title: str
    compute: Callable[[Run, Any], Any]
    """Given the run and the page's look, off the event loop, and only when the file is asked for."""
    kind: Literal["maps", "members", "table", "text", "file"]
    """Gridded xarray; a `RainEnsemble`; a data frame, or xarray with no grid; a string; a writer to a path."""
    suffix: str = ".txt"
    """Of a text or a file."""

    @property
    def formats(self) -> dict[str, str]:
        return _FORMATS.get(self.kind) or {f"{self.kind.capitalize()} ({self.suffix})": self.suffix}

    def write(self, run: Run, look: Any, suffix: str, folder: Path) -> Path:
        name = re.sub(r"[\W_]+", "-", f"{run.source.about.name[:60]} {self.title}".lower()).strip("-")
        path, result = folder / f"{name}{suffix}", self.compute(run, look)
        report("Writing the file")
        if self.kind == "text":
            path.write_text(result, "utf-8")
        elif self.kind == "file":
            result(path)
        else:
            export(result, path, provenance(run))
        return path


def downloads_panel(visitor: Visitor, offered: Sequence[Download]) -> Any:
    return _Downloads(visitor, offered).panel if offered else pn.Spacer(height=0, margin=0)


class _Downloads:
    def __init__(self, visitor: Visitor, offered: Sequence[Download]) -> None:
        self._visitor, self._offered = visitor, {download.title: download for download in offered}
        self._job: Job | None = None
        self._body = pn.Column(sizing_mode="stretch_width", margin=0)
        fold = pn.widgets.Toggle(label="Downloads", css_classes=["fold"], **_WIDE)
        fold.param.watch(self._unfold, "value")
        self.panel = pn.Column(fold, self._body, sizing_mode="stretch_width", margin=0)

    def _unfold(self, event: Any) -> None:
        """Made only when unfolded, since every widget slows the page's first drawing."""
        self._body.visible = event.new
        if self._body.objects:
            return
        self._what = pn.widgets.Select(label="Result", options=list(self._offered), **_WIDE)
        self._format = pn.widgets.Select(label="Format", options=self._chosen.formats, **_WIDE)
        self._what.param.watch(lambda _: self._format.param.update(options=self._chosen.formats), "value")
        self._button = pn.widgets.Button(label="Download", on_click=self._pressed, **_WIDE)
        self._said, self._saver = text_pane("", "hint", margin=(0, 0, 10, 0)), FileSaver()
        self._body.objects = [self._what, self._format, self._button, self._said, self._saver]

    @property
    def _chosen(self) -> Download:
        return self._offered[self._what.value]

    def _pressed(self, _event: Any) -> None:
        if self._job:
            self._job.stop()
            return self._finish("Stopped.")
        self._button.label, self._said.object = "Stop", "Working…"
        work = partial(self._work, self._chosen, self._format.value, self._visitor.view)
        self._job = Job(self._visitor.on_loop, self._show_progress).start(work)
        return None

    def _work(self, download: Download, suffix: str, view: View, job: Job) -> None:
        folder = tempfile.TemporaryDirectory(prefix="rainspread-")  # it goes with its last reference
        try:
            run = start_run(self._visitor.catalogue.open(view.study), view.settings)
            path = download.write(run, view.look, suffix, Path(folder.name))
            if path.stat().st_size > _MOST_BYTES:
                remedy = "Choose a shorter period or fewer members, or use the command line"
                raise InputError(download.title, f"the file is over {_MOST_BYTES / 1e9:g} GB", remedy)
        except Cancelled:
            raise
        except Exception as error:
            return job.post(partial(self._finish, markup.fault(as_fault(error))))
        return job.post(lambda: self._saver.send(path, partial(self._show_sent, path, folder)))

    def _show_progress(self, task: str, share_done: float | None) -> None:
        self._said.object = f"{task}…" if share_done is None else f"{task}: {share_done:.0%}"

    def _show_sent(self, path: Path, folder: tempfile.TemporaryDirectory[str], share: float) -> None:
        if share < 1:
            return self._show_progress("Sending", share)
        folder.cleanup()
        return self._finish(f"Saved {path.name}.")

    def _finish(self, words: str) -> None:
        self._job, self._button.label, self._said.object = None, "Download", words
