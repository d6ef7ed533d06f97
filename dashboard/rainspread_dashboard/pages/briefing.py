"""Briefing: the study as a story in plain words, for people who decide."""

from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.pages.story import coming, decide, fell, meaning, trust
from rainspread_dashboard.pages.story.options import CHAPTERS, PageOptions
from rainspread_dashboard.parts.cards import stack
from rainspread_dashboard.parts.controls import tabs
from rainspread_dashboard.state.visitor import Visitor

_CHAPTERS = {"fell": fell, "coming": coming, "meaning": meaning, "trust": trust, "decide": decide}


def _build(visitor: Visitor) -> Sheet:
    options = visitor.view.options
    assert isinstance(options, PageOptions)
    chapter = _CHAPTERS[options.chapter].build(visitor)
    return Sheet(stack(tabs(visitor, "view.chapter", CHAPTERS), chapter.layout), chapter.parts)


PAGE = Page(
    "briefing",
    "Briefing",
    _build,
    controls=("period", "origin", "lead", "threshold"),
    advanced=("period", "step", "members", "seed", "estimate", "ensemble", "nowcast", "flow_lead"),
    options=PageOptions,
    laid_out_by=("chapter",),
)
