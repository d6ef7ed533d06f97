"""Adding a study in the browser."""

from typing import Any

from rainspread_dashboard.parts.cards import stack
from rainspread_dashboard.state.visitor import Visitor


def add_study_panel(visitor: Visitor) -> Any:
    return stack()
