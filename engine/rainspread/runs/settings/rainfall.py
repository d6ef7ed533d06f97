"""Settings for the rainfall estimate (QPE)."""

from typing import Annotated, Literal

from pydantic import Field

from rainspread.ensemble import ERROR_MODELS
from rainspread.estimate import ESTIMATORS
from rainspread.model.methods import Choice
from rainspread.model.options import Options
from rainspread.model.times import HOUR, Duration, Instant, PeriodField
from rainspread.prepare import CheckOptions


class RainfallSettings(Options):
    period: PeriodField | None = Field(
        None, title="Period", description="START/END in UTC. Left empty, it is the whole record."
    )
    step: Duration = Field(HOUR, title="Step", description="The time that each total covers.")
    accumulation: Literal["plain", "motion"] = Field(
        "plain",
        title="Join radar scans",
        description="Following the motion is slower, and mends the blobs that a fast storm leaves.",
        json_schema_extra={"labels": {"plain": "In place", "motion": "Along the motion"}},
    )
    cell_km: float | None = Field(
        None,
        ge=0.1,
        le=100,
        title="Cell size (km)",
        description="Work on finer cells than the radar's, where gauges stand closer than those. "
        "Left empty, the radar's are kept.",
    )
    satellite: bool = Field(True, title="Use the satellite, if there is one")
    clock_offset_minutes: float = Field(
        0.0,
        ge=-2880,
        le=2880,
        title="Gauges' clock offset (minutes)",
        description="How much too late the gauges' stamps are. It is taken off them.",
    )
    checks: CheckOptions = Field(CheckOptions(), title="Quality control of gauges")
    estimate: Annotated[Choice, ESTIMATORS] = ESTIMATORS.field(
        title="Best estimate", description="How radar and gauges are joined."
    )
    ensemble: Annotated[Choice, ERROR_MODELS] = ERROR_MODELS.field(
        title="Spread", description="How the other rains that could have fallen are drawn."
    )
    validation: Literal["left_out", "split"] = Field(
        "left_out",
        title="Judge methods",
        description="Leave-one-out cross-validation is always used. "
        "A split sample also keeps the scored steps out of the fit.",
        json_schema_extra={
            "labels": {"left_out": "Over the whole period", "split": "After fitting to the first part"}
        },
    )
    split_at: Instant | None = Field(
        None,
        title="Split the period at",
        description="Split-period scores fit before it and judge after. Left empty, it halves the wet readings.",
    )
    layout: Literal["member-first", "time-first"] = Field(
        "member-first",
        title="Layout of NetCDF files",
        description="The order of dimensions in a NetCDF file: member-first, or time-first, which CDO needs.",
    )
    members: int = Field(50, ge=1, le=1000, title="Members", description="How many possible rains are drawn.")
    seed: int = Field(0, ge=0, lt=2**32, title="Seed", description="The same seed draws the same members.")
    threshold: float = Field(
        3.0,
        gt=0,
        le=1000,
        title="Threshold (mm/h)",
        description="The rain rate whose exceedance probability is mapped and scored.",
    )
