"""What can be chosen in the story, and what its chapters share."""

from typing import Literal

from pydantic import Field

from rainspread_dashboard.pages.subject import SubjectOptions
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.state.holdings import Holdings
from rainspread_dashboard.state.visitor import Visitor

Chapter = Literal["fell", "coming", "meaning", "trust", "decide"]

CHAPTERS: dict[Chapter, str] = {
    "fell": "What fell",
    "coming": "What may come",
    "meaning": "What it means here",
    "trust": "How far to trust it",
    "decide": "When it pays to act",
}
HEIGHT = "max(var(--screen) - var(--tabs) - 224px, 450px)"
HALF_HEIGHT = f"calc(({HEIGHT} - 12px) / 2)"


class PageOptions(SubjectOptions):
    chapter: Chapter = Field("fell", title="Chapter")
    cost: float = Field(2000, gt=0, le=1e15, title="Cost of acting")
    loss: float = Field(10_000, gt=0, le=1e15, title="Loss that acting avoids")


def chapters_of(holds: Holdings) -> list[Chapter]:
    """Those that a study has something to say in."""
    can_be_scored = holds.radar or holds.measured_flow
    has = {
        "coming": holds.radar,
        "meaning": holds.catchments,
        "trust": can_be_scored,
        "decide": can_be_scored,
    }
    return [chapter for chapter in CHAPTERS if has.get(chapter, True)]


def story_theme(visitor: Visitor) -> Theme:
    """The story has few figures, so on a slide their type can be larger than other pages'."""
    return visitor.theme.enlarged() if visitor.is_presenting else visitor.theme
