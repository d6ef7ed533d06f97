"""The Data page's own choices."""

from typing import Literal

from pydantic import Field

from rainspread.model.options import Options

TABS = {
    "sources": "Sources",
    "gauges": "Quality control",
    "alignment": "Alignment",
    "edit": "Edit this study",
    "add": "Add a study",
}


class PageOptions(Options):
    tab: Literal["sources", "gauges", "alignment", "edit", "add"] = Field("sources", title="Tab")
    gauge: str | None = Field(None, title="Gauge")
