"""What a study file may say. A key is needed only where the data files do not say it."""

from typing import Any, Literal

from pydantic import Field

from rainspread.model.options import Options
from rainspread.model.times import Duration, Zone
from rainspread.numerics.reflectivity import ZR
from rainspread.read.spec_types import Crs, Paths
from rainspread.read.water_spec import WaterSpec

FORMAT = 1

Stamp = Literal["instant", "start", "end"]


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


class StudySpec(WaterSpec):
    format: int = FORMAT
    name: str = ""
    description: str = ""
    credit: str = ""
    licence: str = ""
    timezone: Zone = "UTC"
    simulated: bool = False
    radar: RadarSpec | None = None
    gauges: GaugeSpec | None = None
    satellite: RadarSpec | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
