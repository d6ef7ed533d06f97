"""What a study file may say of its water systems."""

from pydantic import Field, model_validator

from rainspread.model.options import Options
from rainspread.model.times import Zone
from rainspread.read.spec_types import Paths


class CatchmentSpec(Options):
    name: str = Field(min_length=1)
    outline: str | None = None
    series: Paths = ()
    area_km2: float | None = Field(None, gt=0)
    timezone: Zone = "UTC"
    illustrative: bool = False

    @model_validator(mode="after")
    def _has_an_area(self) -> "CatchmentSpec":
        if self.outline is None and self.area_km2 is None:
            raise ValueError(f"Give '{self.name}' an outline or its area_km2")
        return self


class WaterSpec(Options):
    catchments: tuple[CatchmentSpec, ...] = ()

    @model_validator(mode="after")
    def _names_differ(self) -> "WaterSpec":
        if len({catchment.name for catchment in self.catchments}) < len(self.catchments):
            raise ValueError("Give each catchment a name of its own")
        return self
