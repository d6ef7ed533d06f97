"""A list of slides, and its form in a link and in the workspace."""

import base64
import json
import zlib
from dataclasses import replace
from typing import Any

from pydantic import Field

from rainspread.model.errors import InputError
from rainspread.model.options import Options
from rainspread.model.stored_format import StoredFormat
from rainspread_dashboard.pages import briefing
from rainspread_dashboard.pages.story.options import CHAPTERS, Chapter, PageOptions, chapters_of
from rainspread_dashboard.pages.table import PAGE_OPTIONS, PAGES
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.holdings import Holdings
from rainspread_dashboard.state.view import View, query_of, restore

SLIDES_FORMAT: StoredFormat[dict[str, Any]] = StoredFormat()

_MOST_SLIDES = 30
_RECORD = "deck"
_MOST_BYTES = 500_000


class Slide(Options):
    """A chapter of the story, which follows the presenter's settings, or a pinned view, which keeps its own."""

    title: str = Field(max_length=120)
    note: str = Field("", max_length=600)
    chapter: Chapter | None = None
    link: str = ""

    def has_something_to_say(self, holds: Holdings) -> bool:
        return not self.chapter or self.chapter in chapters_of(holds)

    def view(self, base: View, catalogue: Catalogue) -> tuple[View, list[str]]:
        """What to show, and a sentence on each thing that could not be restored."""
        if self.chapter:
            options = base.options if isinstance(base.options, PageOptions) else PageOptions()
            return replace(
                base, page=briefing.PAGE.name, options=options.changed({"chapter": self.chapter})
            ), []
        return restore(
            query_of(self.link) | {"study": base.study, "theme": base.theme}, catalogue, PAGE_OPTIONS
        )


class Deck(Options):
    format: int = SLIDES_FORMAT.current
    slides: tuple[Slide, ...] = Field(
        tuple(Slide(title=title, chapter=chapter) for chapter, title in CHAPTERS.items()),
        max_length=_MOST_SLIDES,
    )

    def pinned(self, view: View, title: str, note: str) -> "Deck":
        if len(self.slides) >= _MOST_SLIDES:
            raise InputError(
                "Slides", f"there are {_MOST_SLIDES} already, which is the most", "Remove one first"
            )
        slide = {"title": title.strip() or PAGES[view.page].title, "note": note.strip(), "link": view.link()}
        return Deck.parse({"slides": [*self.slides, slide]}, source="Slides")

    def moved(self, position: int, by: int) -> "Deck":
        slides = list(self.slides)
        slides.insert(max(position + by, 0), slides.pop(position))
        return Deck(slides=tuple(slides))

    def without(self, position: int) -> "Deck":
        return Deck(slides=self.slides[:position] + self.slides[position + 1 :])

    def told_of(self, holds: Holdings) -> "Deck":
        """Without the chapters that such a study has nothing for."""
        return Deck(slides=tuple(slide for slide in self.slides if slide.has_something_to_say(holds)))

    def with_story(self) -> "Deck":
        """The story's chapters that have been removed come back, in front."""
        held = {slide.chapter for slide in self.slides}
        lost = [slide for slide in Deck().slides if slide.chapter not in held]
        return Deck.parse({"slides": [*lost, *self.slides]}, source="Slides")

    def packed(self) -> str:
        """Pinned links repeat one another, so they pack well."""
        return (
            base64.urlsafe_b64encode(zlib.compress(self.model_dump_json().encode(), 9)).decode().rstrip("=")
        )

    @classmethod
    def unpacked(cls, text: str) -> "Deck":
        try:
            packed = base64.urlsafe_b64decode(text + "==")
            return cls._of(json.loads(zlib.decompressobj().decompress(packed, _MOST_BYTES)), "Link")
        except (ValueError, zlib.error, AttributeError, RecursionError):
            raise InputError("Link", "its slides cannot be read", "Ask for the link again, whole") from None

    def store(self, catalogue: Catalogue, study: str) -> None:
        catalogue.save_record(study, "slides", _RECORD, self.model_dump(mode="json"))

    @classmethod
    def stored(cls, catalogue: Catalogue, study: str) -> "Deck":
        return cls._of(catalogue.records(study, "slides").get(_RECORD, {}), "The saved slides")

    @classmethod
    def _of(cls, document: dict[str, Any], source: str) -> "Deck":
        document = SLIDES_FORMAT.upgraded(document, document.get("format", 1), source)
        return cls.parse(document | {"format": SLIDES_FORMAT.current}, source=source)
