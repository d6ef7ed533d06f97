"""Data."""

from rainspread_dashboard.pages.page import Page, Sheet
from rainspread_dashboard.parts.cards import stack

PAGE = Page("data", "Data", lambda visitor: Sheet(stack(), []), controls=("period", "step"))
