"""The sidebar's "Slides": pin the view, put slides in order, and save them as one file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from rainspread.model.errors import InputError
from rainspread_dashboard.briefing.deck import Deck
from rainspread_dashboard.briefing.html_file import briefing_html
from rainspread_dashboard.briefing.presenter import Presenter
from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.parts.fold import IN_SIDEBAR, Fold
from rainspread_dashboard.parts.save_button import SaveButton, Writer
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.visitor import Visitor

_COPY_LINK = 'navigator.clipboard?.writeText(location.href + "&slide=1")'


class SlideEditor:
    def __init__(self, visitor: Visitor, presenter: Presenter) -> None:
        self._visitor, self._presenter = visitor, presenter
        self._fold = Fold("Slides", self._lay_out)
        self.panel = self._fold.panel
        presenter.on_deck.append(self._list_slides)

    def _lay_out(self) -> list[Any]:
        self._title = pn.widgets.TextInput(label="Slide title", max_length=120, **IN_SIDEBAR)
        self._note = pn.widgets.TextAreaInput(label="Note", max_length=600, rows=2, **IN_SIDEBAR)
        self._slides = pn.Column(**IN_SIDEBAR)
        self._message = text_pane("", "hint", margin=(0, 0, 10, 0))
        pin = pn.widgets.Button(label="Pin this view", on_click=self._pin, **IN_SIDEBAR)
        copy = pn.widgets.Button(label="Copy a link to the slides", **IN_SIDEBAR)
        copy.js_on_click(code=_COPY_LINK)
        copy.on_click(lambda _event: self._say("The address bar holds the slides too."))
        save = SaveButton(self._visitor, "Save as one HTML file", self._prepare_file)
        self._list_slides()
        return [self._title, self._note, pin, self._message, self._slides, copy, *save.panels]

    def _list_slides(self) -> None:
        if not self._fold.is_open:
            return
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
            rows.append(pn.widgets.Button(label="Bring back the story", on_click=back, **IN_SIDEBAR))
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

    def _prepare_file(self) -> Writer:
        visitor, view, deck = self._visitor, self._visitor.view, self._presenter.deck

        def write(folder: Path) -> Path:
            text = briefing_html(visitor.catalogue, view, deck, visitor.on_loop)
            (folder / "briefing.html").write_text(text, "utf-8")
            return folder / "briefing.html"

        return write
