"""What can be chosen on the Water page."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd
from pydantic import Field

from rainspread.model.times import parse_duration
from rainspread_dashboard.pages.baseline import BaselineOptions

TABS = {
    "river": "Rivers",
    "sewer": "Sewer",
    "aquifer": "Aquifer",
    "well": "Well",
    "doubt": "Sources of uncertainty",
    "drawn": "Draw a catchment",
    "calibration": "Calibration",
}
WHEN = {"past": "Simulation", "forecast": "Forecast"}
_WINDOWS = {
    "auto": "Automatic", "15min": "15 minutes", "30min": "30 minutes", "1h": "1 hour", "3h": "3 hours",
    "6h": "6 hours", "1d": "1 day", "7d": "7 days",
}  # fmt: skip
_FIT_ON = {
    "floods": "Two thirds of the floods",
    "half": "The first half of the record",
    "most": "The first two thirds",
    "shown": "The period in view",
    "all": "The whole record",
}


class PageOptions(BaselineOptions):
    tab: Literal["river", "sewer", "aquifer", "well", "doubt", "drawn", "calibration"] = Field(
        "river", title="Tab"
    )
    when: Literal["past", "forecast"] = Field("past", title="Rain")
    site: str | None = Field(None, title="Catchment")
    sources: bool = Field(False, title="Compare rain sources")
    metres: bool = Field(False, title="Levels in metres, where there is a rating")
    members: bool = Field(False, title="Show members")
    window: Literal["auto", "15min", "30min", "1h", "3h", "6h", "1d", "7d"] = Field(
        "auto", title="Window for peaks", json_schema_extra={"labels": {**_WINDOWS}}
    )
    node: str | None = Field(None, title="Manhole")
    link: str | None = Field(None, title="Pipe")
    placing: bool = Field(False, title="Move")
    borehole: str | None = Field(None, title="Borehole")
    heads: Literal["spread", "mean"] = Field(
        "spread", title="Map layer", json_schema_extra={"labels": {"spread": "Spread", "mean": "Mean level"}}
    )
    fit_on: Literal["floods", "half", "most", "shown", "all"] = Field(
        "floods", title="Fit on", json_schema_extra={"labels": {**_FIT_ON}}
    )
    tiles: bool = Field(False, title="Web map tiles (needs the internet)")
    pick: Literal["corners", "outlet"] | None = Field(None, title="Click")

    @property
    def leaves_out_drawn(self) -> bool:
        """While it is being drawn, each corner would redo all work; and it has no flow to be fitted to."""
        return self.tab in ("drawn", "calibration")


def is_ahead(options: PageOptions) -> bool:
    return options.when == "forecast"


def window_of(options: PageOptions) -> pd.Timedelta | None:
    return None if options.window == "auto" else parse_duration(options.window)


def one_of(names: Iterable[str], wanted: str | None) -> str:
    """The wanted one, or else the first."""
    names = list(names)
    return wanted if wanted is not None and wanted in names else names[0]
