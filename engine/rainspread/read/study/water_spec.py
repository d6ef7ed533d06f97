"""What a study file may say of its water systems."""

from typing import ClassVar

from pydantic import Field, PositiveFloat, model_validator

from rainspread.model.catchments import Catchment
from rainspread.model.options import Options
from rainspread.model.times import Instant, Zone
from rainspread.model.water_systems import Aquifer, RainErrors
from rainspread.read.study.spec_types import Crs, Paths, SeriesSpec


class FloodLineSpec(Options):
    flow_m3s: PositiveFloat
    outline: str


class CatchmentSpec(SeriesSpec):
    title: str = ""
    features: Paths = ()
    outline: str | None = None
    crs: Crs | None = None
    area_km2: float | None = Field(None, gt=0)
    illustrative: bool = False
    warnings: dict[str, PositiveFloat] = Field(default_factory=dict)
    rating: str | None = None
    warnings_m: dict[str, float] = Field(default_factory=dict)
    flood_lines: tuple[FloodLineSpec, ...] = ()
    parameters: str | None = None
    parameter_error: float = Field(Catchment.parameter_error, ge=0, le=1)
    elevation_m: float = Field(0.0, ge=-500, le=9000)
    latitude: float | None = Field(None, ge=-90, le=90)

    @model_validator(mode="after")
    def _has_an_area(self) -> "CatchmentSpec":
        if self.outline is None and self.area_km2 is None:
            raise ValueError(f"Give '{self.name}' an outline or its area_km2")
        if self.warnings_m and self.rating is None:
            raise ValueError(f"Give '{self.name}' a rating table, since its warnings are in metres")
        return self


class SewerSpec(Options):
    name: str = Field(min_length=1)
    model: str
    crs: Crs | None = None
    lon: float | None = Field(None, ge=-360, le=360)
    lat: float | None = Field(None, ge=-90, le=90)
    timezone: Zone = "UTC"

    @model_validator(mode="after")
    def _placed_one_way(self) -> "SewerSpec":
        if (self.lon is None) != (self.lat is None) or (self.crs and self.lon is not None):
            raise ValueError(f"Give '{self.name}' either its crs, or both lon and lat")
        return self


class DailySpec(SeriesSpec):
    daily_error_db: float = Field(RainErrors.daily_db, ge=0, le=10)
    bias_error_db: float = Field(RainErrors.bias_db, ge=0, le=10)


class LayerSpec(Options):
    thickness_m: PositiveFloat
    horizontal_m_day: PositiveFloat
    vertical_m_day: PositiveFloat
    storage: float = Field(gt=0, lt=1)


class LevelSpec(Options):
    outline: str
    level_m: float = 0.0


class BoreholeSpec(Options):
    name: str = Field(min_length=1)
    lon: float = Field(ge=-360, le=360)
    lat: float = Field(ge=-90, le=90)
    layer: int = Field(1, ge=1)
    pumping_m3_day: float = 0.0


class AquiferSpec(DailySpec):
    section: ClassVar[str] = "aquifer"

    outline: str
    crs: Crs | None = None
    cell_m: float = Field(250.0, ge=1)
    layers: tuple[LayerSpec, ...] = Field(min_length=1)
    fixed_heads: tuple[LevelSpec, ...] = ()
    drains: tuple[LevelSpec, ...] = ()
    drain_days: PositiveFloat = Aquifer.drain_days
    root_zone_mm: PositiveFloat = Aquifer.root_zone_mm
    percolation_days: PositiveFloat = Aquifer.percolation_days
    boreholes: tuple[BoreholeSpec, ...] = ()

    @model_validator(mode="after")
    def _holds_together(self) -> "AquiferSpec":
        if not (self.fixed_heads or self.drains):
            raise ValueError("Give it fixed_heads or drains, or its water has no way out")
        if any(borehole.layer > len(self.layers) for borehole in self.boreholes):
            raise ValueError(f"Give each borehole a layer from 1 to {len(self.layers)}")
        if len({borehole.name for borehole in self.boreholes}) < len(self.boreholes):
            raise ValueError("Give each borehole a name of its own")
        return self


class WellSpec(DailySpec):
    section: ClassVar[str] = "wells"

    series: Paths = Field(min_length=1)
    fit_until: Instant | None = None
    latitude: float | None = Field(None, ge=-90, le=90)


class WaterSpec(Options):
    catchments: tuple[CatchmentSpec, ...] = ()
    sewers: tuple[SewerSpec, ...] = ()
    aquifer: AquiferSpec | None = None
    wells: tuple[WellSpec, ...] = ()

    @model_validator(mode="after")
    def _names_differ(self) -> "WaterSpec":
        for kind, specs in (("catchment", self.catchments), ("sewer", self.sewers), ("well", self.wells)):
            if len({spec.name for spec in specs}) < len(specs):
                raise ValueError(f"Give each {kind} a name of its own")
        return self
