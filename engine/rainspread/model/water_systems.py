"""What a study holds besides its catchments: flood lines, sewers, an aquifer and wells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from rainspread.model.grid import Grid
from rainspread.model.notes import Notes


@dataclass(frozen=True)
class FloodLine:
    """The land under water at a known flow, in longitude and latitude."""

    flow_m3s: float
    outline: shapely.Geometry


@dataclass(frozen=True)
class SewerSubcatchment:
    name: str
    outlet: str
    area_m2: float
    corners: np.ndarray
    """`(corner, 2)` in the model's own coordinates; there may be none."""


@dataclass(frozen=True)
class SewerLink:
    name: str
    start: str
    end: str
    bends: np.ndarray


@dataclass(frozen=True)
class SwmmModel:
    """A copy of a SWMM input file that names no file of the user's, and has no rain or dates of its own."""

    source: str
    text: str
    """Each line keeps its number, so that SWMM's messages fit the user's file."""
    attachments: Mapping[str, bytes]
    """The files that `text` reads, by the names that it now gives them."""
    flow_units: str
    report_step: pd.Timedelta
    gauges: tuple[str, ...]
    """The model's own, which unit hydrographs and controls may name."""
    subcatchments: tuple[SewerSubcatchment, ...]
    nodes: Mapping[str, tuple[float, float] | None]
    outfalls: tuple[str, ...]
    links: tuple[SewerLink, ...]
    metres_per_unit: float | None
    """Of its coordinates, if it says."""
    notes: Notes = ()


@dataclass(frozen=True)
class Sewer:
    name: str
    model: SwmmModel
    crs: str | None = None
    """Of the model's coordinates, if they are real."""
    place: tuple[float, float] | None = None
    """Longitude and latitude of its middle, if they are not."""
    timezone: str = "UTC"
    """The clock of the model's daily patterns."""


@dataclass(frozen=True)
class RainErrors:
    """The errors of a daily rain series that no radar ensemble covers."""

    daily_db: float = 1.5
    bias_db: float = 0.3


@dataclass(frozen=True)
class AquiferLayer:
    thickness_m: float
    horizontal_m_day: float
    vertical_m_day: float
    storage: float
    """Specific yield in the top layer, and storativity below it."""


@dataclass(frozen=True)
class Borehole:
    name: str
    row: int
    column: int
    layer: int = 0
    pumping_m3_day: float = 0.0


@dataclass(frozen=True)
class Aquifer:
    """Arrays are `(y, x)` on `grid`."""

    name: str
    grid: Grid
    layers: tuple[AquiferLayer, ...]
    active: np.ndarray
    fixed_head_m: np.ndarray
    """In every layer, as at a coast; NaN where the head is free."""
    drain_level_m: np.ndarray
    """NaN where there is no drain."""
    drain_days: float = 5.0
    """The drains' time constant."""
    root_zone_mm: float = 100.0
    percolation_days: float = 15.0
    boreholes: tuple[Borehole, ...] = ()
    series: Mapping[str, pd.Series] = field(default_factory=dict)
    """Any of `rain_mm` and `pet_mm`."""
    rain_errors: RainErrors = RainErrors()
    notes: Notes = ()


@dataclass(frozen=True)
class Well:
    name: str
    head_m: pd.Series
    """At the times of the readings."""
    series: Mapping[str, pd.Series]
    """`rain_mm`, and `pet_mm` if it is known."""
    fit_until: pd.Timestamp | None = None
    rain_errors: RainErrors = RainErrors()
    source: str = "Well"
    notes: Notes = ()
    latitude: float | None = None
    """It tells the seasons where evaporation is not given."""


@dataclass(frozen=True)
class WaterSystems:
    """Each is a function that gives the thing, so that a study opens without reading or making any."""

    flood_lines: Mapping[str, Callable[[], tuple[FloodLine, ...]]] = field(default_factory=dict)
    """By catchment, from the lowest flow to the highest."""
    sewers: Mapping[str, Callable[[], Sewer]] = field(default_factory=dict)
    aquifer: Callable[[], Aquifer] | None = None
    wells: Mapping[str, Callable[[], Well]] = field(default_factory=dict)
