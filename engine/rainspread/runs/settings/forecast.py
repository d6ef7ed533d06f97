"""Settings for what may come."""

from typing import Annotated

import pandas as pd
from pydantic import AfterValidator, Field

from rainspread.model.methods import Choice
from rainspread.model.options import Options
from rainspread.model.times import HOUR, Duration, Instant
from rainspread.nowcast import NOWCASTS
from rainspread.nowcast.history import LONGEST_LEAD


def _within_reach(lead: pd.Timedelta) -> pd.Timedelta:
    if lead > LONGEST_LEAD:
        raise ValueError("Choose 6h or less, since radar says nothing of later rain")
    return lead


class ForecastSettings(Options):
    origin: Instant | None = Field(
        None,
        title="Origin (UTC)",
        description="The time to forecast from. Left empty, it is the height of the period's main storm.",
    )
    lead: Annotated[Duration, AfterValidator(_within_reach)] = Field(
        HOUR, title="Lead time", description="How far ahead to forecast, up to 6 hours."
    )
    nowcast: Annotated[Choice, NOWCASTS] = NOWCASTS.field(
        title="Forecast method", description="How the rain at the origin is carried forward."
    )
