"""What a study file may say. A key is needed only where the data files do not say it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from rainspread.model.options import Options
from rainspread.model.times import Duration, Zone
from rainspread.numerics.reflectivity import ZR

FORMAT = 1

Stamp = Literal["instant", "start", "end"]
Paths = Annotated[
    tuple[str, ...], BeforeValidator(lambda paths: [paths] if isinstance(paths, str) else paths)
]
Crs = Annotated[str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else crs)]


class RadarSpec(Options):
    files: Paths = Field(min_length=1)
    variable: str | None = None
    units: str | None = None
    crs: Crs | None = None
    stamp: Stamp | None = None
    step: Duration | None = None
    zr: ZR = ZR()


class GaugeSpec(Options):
    files: Paths = Field(min_length=1)
    stations: str | None = None
    variable: str | None = None
    units: str | None = None
    stamp: Literal["start", "end"] = "end"
    step: Duration | None = None
    timezone: Zone = "UTC"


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


class StudySpec(Options):
    format: int = FORMAT
    name: str = ""
    description: str = ""
    credit: str = ""
    licence: str = ""
    timezone: Zone = "UTC"
    simulated: bool = False
    radar: RadarSpec | None = None
    gauges: GaugeSpec | None = None
    catchments: tuple[CatchmentSpec, ...] = ()
    settings: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_differ(self) -> "StudySpec":
        if len({catchment.name for catchment in self.catchments}) < len(self.catchments):
            raise ValueError("Give each catchment a name of its own")
        return self
