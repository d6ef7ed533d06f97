"""How a tab is laid out: a headline over rows of cards. A fault that stops them all is told once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rainspread.model.errors import InputError
from rainspread.runs.graph import Run
from rainspread_dashboard.pages.page import Sheet
from rainspread_dashboard.pages.water.options import PageOptions
from rainspread_dashboard.parts.cards import TextCard, grid, stack
from rainspread_dashboard.parts.controls import Picker
from rainspread_dashboard.state.part import Part
from rainspread_dashboard.state.visitor import Visitor

FULL = "max(var(--screen) - 262px, 480px)"
UPPER, LOWER = f"calc(({FULL} - 12px) * 0.6)", f"calc(({FULL} - 12px) * 0.4)"

Column = tuple[float, Sequence[Any]]
"""Its width, and its cards from the top down."""


class NothingToShow(InputError):
    """The card has no use in this study, and leaves its room to the others."""

    def __init__(self) -> None:
        super().__init__("", "there is nothing to show", "Choose another study")


class Choices:
    """A list in a card's head, filled by `compute(run, options)` with values by label, and the chosen one."""

    def __init__(
        self,
        visitor: Visitor,
        key: str,
        compute: Callable[[Run, PageOptions], tuple[Mapping[str, Any], Any]],
        width: int,
    ) -> None:
        picker = Picker(visitor, key, width=width)
        self.widget, self.part = picker.widget, Part(compute, lambda found: picker.offer(*found))


def tab_sheet(headline: TextCard, *rows: Sequence[Column], choices: Sequence[Choices] = ()) -> Sheet:
    laid = [_Row(columns, headline) for columns in rows]
    parts = [card.part for columns in rows for _, cards in columns for card in cards]
    layout = stack(headline, *(row.panel for row in laid))
    return Sheet(layout, [headline.part, *(choice.part for choice in choices), *parts])


class _Row:
    def __init__(self, columns: Sequence[Column], headline: TextCard) -> None:
        self._columns = columns
        self.panel = grid(*(stack(*cards) if len(cards) > 1 else cards[0] for _, cards in columns))
        for _, cards in columns:
            for card in cards:
                card.panel.styles |= {"overflow-y": "auto"} if isinstance(card, TextCard) else {}
                card.part.frame = _QuietFrame(card, headline, self._share_width)
        self._share_width()

    def _share_width(self) -> None:
        shown = [any(card.panel.visible for card in cards) for _, cards in self._columns]
        for panel, is_shown in zip(self.panel, shown, strict=True):
            panel.visible = is_shown
        widths = [width for (width, _), is_shown in zip(self._columns, shown, strict=True) if is_shown]
        self.panel.styles = {"--columns": " ".join(f"minmax(0, {width}fr)" for width in widths)}


class _QuietFrame:
    def __init__(self, card: Any, headline: TextCard, then: Callable[[], None]) -> None:
        self._card, self._headline, self._then = card, headline, then
        self.mark_stale = card.mark_stale

    def show_fault(self, fault: InputError | None) -> None:
        told = self._headline.part.shown.fault if self._headline.part.shown else None
        hidden = isinstance(fault, NothingToShow) or bool(fault and told)
        self._card.show_fault(None if hidden else fault)
        if self._card.panel.visible == hidden:
            self._card.panel.visible = not hidden
            self._then()
