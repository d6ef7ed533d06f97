"""A list of slides, and its form in a link and in the workspace."""

import base64
import zlib
from dataclasses import replace
from typing import Literal

from pydantic import Field, ValidationError

from rainspread.model.errors import InputError
from rainspread.model.options import Options
from rainspread_dashboard.pages import briefing
from rainspread_dashboard.pages.story.look import CHAPTERS, Chapter, Look
from rainspread_dashboard.pages.table import LOOKS, PAGES
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.view import View, query_of, restore

_MOST_SLIDES = 30
_RECORD = "deck"
_MOST_BYTES = 500_000


class Slide(Options):
    """A chapter of the story, which follows the presenter's settings, or a pinned view, which keeps its own."""

    title: str = Field(max_length=120)
    note: str = Field("", max_length=600)
    chapter: Chapter | None = None
    link: str = ""

    def view(self, base: View, catalogue: Catalogue) -> tuple[View, list[str]]:
        """What to show, and a sentence on each thing that could not be restored."""
        if self.chapter:
            look = base.look if isinstance(base.look, Look) else Look()
            return replace(base, page=briefing.PAGE.name, look=look.changed({"chapter": self.chapter})), []
        return restore(query_of(self.link) | {"study": base.study, "theme": base.theme}, catalogue, LOOKS)


class Deck(Options):
    format: Literal[1] = 1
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
            return cls.model_validate_json(zlib.decompressobj().decompress(packed, _MOST_BYTES))
        except (ValueError, zlib.error, ValidationError):
            raise InputError("Link", "its slides cannot be read", "Ask for the link again, whole") from None

    def store(self, catalogue: Catalogue, study: str) -> None:
        catalogue.save_record(study, "slides", _RECORD, self.model_dump(mode="json"))

    @classmethod
    def stored(cls, catalogue: Catalogue, study: str) -> "Deck":
        return cls.parse(catalogue.records(study, "slides").get(_RECORD, {}), source="The saved slides")
