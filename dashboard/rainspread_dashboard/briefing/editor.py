"""The sidebar's "Slides": pin the view, put slides in order, and save them as one file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from bokeh.models import ColumnDataSource, CustomJS, Spacer

from rainspread.model.errors import InputError
from rainspread.model.work import Cancelled
from rainspread_dashboard.briefing.deck import Deck
from rainspread_dashboard.briefing.html_file import briefing_html
from rainspread_dashboard.briefing.presenter import Presenter
from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.job import Job, as_fault
from rainspread_dashboard.state.view import View
from rainspread_dashboard.state.visitor import Visitor

_WIDE = {"sizing_mode": "stretch_width", "margin": (0, 0, 8, 0)}
_SAVE_FILE = """
const [text] = cb_obj.data.text
if (text) {
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob([text], {type: "text/html"}))
    link.download = "briefing.html"
    link.click()
    cb_obj.data = {text: [""]}
}
"""
_COPY_LINK = 'navigator.clipboard?.writeText(location.href + "&slide=1")'


class SlideEditor:
    def __init__(self, visitor: Visitor, presenter: Presenter) -> None:
        self._visitor, self._presenter = visitor, presenter
        self._job: Job | None = None
        self._body = pn.Column(sizing_mode="stretch_width", visible=False)
        fold = pn.widgets.Toggle(
            label="Slides", css_classes=["fold"], sizing_mode="stretch_width", margin=(0, 0, 12, 0)
        )
        fold.param.watch(self._unfold, "value")
        self.panel = pn.Column(fold, self._body, sizing_mode="stretch_width")

    def _unfold(self, event: Any) -> None:
        if not self._body.objects:  # made late, since every widget slows the page's first drawing
            self._body.objects = self._lay_out()
            self._presenter.on_deck.append(self._list_slides)
            self._list_slides()
        self._body.visible = event.new

    def _lay_out(self) -> list[Any]:
        self._title = pn.widgets.TextInput(label="Slide title", max_length=120, **_WIDE)
        self._note = pn.widgets.TextAreaInput(label="Note", max_length=600, rows=2, **_WIDE)
        self._slides = pn.Column(**_WIDE)
        self._message = text_pane("", "hint", margin=(0, 0, 12, 0))
        self._file = ColumnDataSource({"text": [""]})
        self._file.js_on_change("data", CustomJS(code=_SAVE_FILE))
        pin = pn.widgets.Button(label="Pin this view", on_click=self._pin, **_WIDE)
        copy = pn.widgets.Button(label="Copy a link to the slides", **_WIDE)
        copy.js_on_click(code=_COPY_LINK)
        copy.on_click(lambda _event: self._say("The address bar holds the slides too."))
        self._save = pn.widgets.Button(label="Save as one HTML file", on_click=self._export, **_WIDE)
        keeper = pn.pane.Bokeh(Spacer(tags=[self._file]), margin=0)
        return [self._title, self._note, pin, self._slides, copy, self._save, self._message, keeper]

    def _list_slides(self) -> None:
        deck, rows = self._presenter.deck, []
        for position, slide in enumerate(deck.slides):
            changes = {
                "Move up": partial(deck.moved, position, -1),
                "Move down": partial(deck.moved, position, 1),
                "Remove": partial(deck.without, position),
            }
            buttons = [
                pn.widgets.Button(
                    label=label, margin=0, align="center", css_classes=["icon", label.split()[-1].lower()],
                    on_click=partial(self._edit, change),
                )
                for label, change in changes.items()
            ]  # fmt: skip
            words = text_pane(f"{position + 1}. {slide.title}", "slide-name", align="center")
            rows.append(pn.Row(words, *buttons, sizing_mode="stretch_width", css_classes=["slide-row"]))
        if {slide.chapter for slide in Deck().slides} - {slide.chapter for slide in deck.slides}:
            back = partial(self._edit, deck.with_story)
            rows.append(pn.widgets.Button(label="Bring back the story", on_click=back, **_WIDE))
        self._slides.objects = rows

    def _pin(self, _event: Any) -> None:
        if self._edit(
            partial(self._presenter.deck.pinned, self._visitor.view, self._title.value, self._note.value)
        ):
            self._title.value = self._note.value = ""

    def _edit(self, change: Callable[[], Deck], _event: Any = None) -> bool:
        try:
            self._presenter.keep(change())
        except InputError as error:
            self._say(markup.fault(error))
            return False
        self._say("")
        return True

    def _say(self, words: str) -> None:
        self._message.object = markup.html('<div role="status">{}</div>', words)

    def _export(self, _event: Any) -> None:
        if self._job:
            self._job.stop()
            return self._exported("", "Stopped.")
        self._save.label = "Stop saving"
        work = partial(self._write, self._visitor.view, self._presenter.deck)
        self._job = Job(self._visitor.on_loop, lambda task, _share: self._say(f"{task}…")).start(work)
        return None

    def _write(self, view: View, deck: Deck, job: Job) -> None:
        try:
            text = briefing_html(self._visitor.catalogue, view, deck, self._visitor.on_loop)
        except Cancelled:
            raise
        except Exception as error:
            return job.post(partial(self._exported, "", markup.fault(as_fault(error))))
        return job.post(
            partial(self._exported, text, f"Saved ({len(text) / 1e6:.1f} MB). It opens with no network.")
        )

    def _exported(self, text: str, words: str) -> None:
        self._job, self._save.label = None, "Save as one HTML file"
        self._file.data = {"text": [text]}
        self._say(words)
