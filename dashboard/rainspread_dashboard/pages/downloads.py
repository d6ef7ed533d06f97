"""Every result as a file."""

from typing import Any

from rainspread_dashboard.parts.cards import stack
from rainspread_dashboard.state.visitor import Visitor


def downloads_panel(visitor: Visitor) -> Any:
    """It stands under each page's controls."""
    return stack()
