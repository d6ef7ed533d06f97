"""What can be chosen in the story, and what its chapters share."""

from typing import Literal

from pydantic import Field

from rainspread.model.options import Options
from rainspread.runs.graph import Run
from rainspread.runs.stages import inputs
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.state.visitor import Visitor

Chapter = Literal["fell", "coming", "meaning", "trust", "decide"]

CHAPTERS: dict[Chapter, str] = {
    "fell": "What fell",
    "coming": "What may come",
    "meaning": "What it means here",
    "trust": "How far to trust it",
    "decide": "When it pays to act",
}
HEIGHT = "max(var(--screen) - var(--tabs) - 176px, 480px)"
HALF_HEIGHT = f"calc(({HEIGHT} - 12px) / 2)"


class PageOptions(Options):
    chapter: Chapter = Field("fell", title="Chapter")
    site: str | None = Field(None, title="Catchment")
    lon: float | None = Field(None, ge=-360, le=360, title="Longitude")
    lat: float | None = Field(None, ge=-90, le=90, title="Latitude")
    cost: float = Field(2000, gt=0, le=1e15, title="Cost of acting")
    loss: float = Field(10_000, gt=0, le=1e15, title="Loss that acting avoids")


def site_names(run: Run) -> dict[str, str]:
    return {catchment.name: catchment.name for catchment in run[inputs.observations].catchments}


def story_theme(visitor: Visitor) -> Theme:
    """The story has few figures, so on a slide their type can be larger than other pages'."""
    return visitor.theme.enlarged() if visitor.is_presenting else visitor.theme
