"""Settings for what may come."""

from typing import Annotated

from pydantic import Field

from rainspread.model.methods import Choice
from rainspread.model.options import Options
from rainspread.model.times import HOUR, Instant
from rainspread.nowcast import NOWCASTS
from rainspread.nowcast.history import LeadTime
from rainspread.verify.hindcast_plan import HindcastOptions


class ForecastSettings(Options):
    origin: Instant | None = Field(
        None,
        title="Origin (issue time, UTC)",
        description="The time to forecast from. Left empty, it is just before the period's heaviest rain.",
    )
    lead: LeadTime = Field(HOUR, title="Lead time", description="How far ahead to forecast, up to 6 hours.")
    nowcast: Annotated[Choice, NOWCASTS] = NOWCASTS.field(
        title="Forecast method", description="How the rain at the origin is carried forward."
    )
    hindcast: HindcastOptions = Field(HindcastOptions(), title="Forecasts from past origins")
