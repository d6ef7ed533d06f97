"""The Rainfall page's own choices."""

from typing import Literal

from pydantic import Field

from rainspread.model.options import Options

Tab = Literal["methods", "fit", "spread", "drop", "next"]

TABS: dict[str, str] = {
    "methods": "Methods",
    "fit": "What was fitted",
    "spread": "Does the spread hold?",
    "drop": "Drop a gauge",
    "next": "The next gauge",
}


class PageOptions(Options):
    tab: Tab = Field("methods", title="Tab")
    other: str = Field("radar", title="Method to compare with")
    total: bool = Field(False, title="Whole period")
    without: tuple[str, ...] = Field((), title="Gauges dropped")
    site: str | None = Field(None, title="Catchment")
    gauges: int = Field(3, ge=1, le=10, title="New gauges")
