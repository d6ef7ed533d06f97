"""The demo study: one simulated day on an invented coast, with its true rain kept."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely

from rainspread.model.catchments import Catchment, WarningLevel, area_km2
from rainspread.model.gauges import Gauges
from rainspread.model.grid import Grid
from rainspread.model.notes import Note
from rainspread.model.observations import About, Observations, Scenery
from rainspread.model.rain import RadarRecord
from rainspread.model.times import HOUR
from rainspread.model.water_systems import Aquifer, FloodLine, Sewer, WaterSystems, Well
from rainspread.model.work import report
from rainspread.numerics.streams import stream
from rainspread.prepare.accumulate import accumulate
from rainspread.simulate import coast, town
from rainspread.simulate.instruments import radar_view, tipping_buckets
from rainspread.simulate.landscape import Landscape
from rainspread.simulate.weather import frontal_day
from rainspread.simulate.weather_model import simulated_model
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.rivers.pdm import PdmParameters, run_pdm

# The open Atlantic, so that nobody takes the demo for a real place.
_CRS = "+proj=tmerc +lat_0=48 +lon_0=-24 +datum=WGS84 +units=m"
_CELLS = 128
_STEP = pd.Timedelta(minutes=5)
_DAY = pd.Timestamp("2024-09-14")
_ORIGIN = "2024-09-14T09:00"
"""The front is over the valley, and the rivers have yet to rise."""
_GAUGES = 60
_RADAR_SITE = (-6_000.0, -8_000.0)
_FLOW_STEP = pd.Timedelta(minutes=15)
_PET_MM_H = 0.08
_TRUE_RIVER = PdmParameters(cmax=190, b=0.42, k1=2.3, k2=4.2)
_PARAMETER_ERROR = 0.06
"""About how far the true river lies from the default parameters."""
_WARNINGS = {"Flood alert": 0.25, "Flood warning": 0.41, "Severe flood": 0.5}
_VILLAGES = {"Harrowgill": (-42, 44), "Oxcombe": (-40, -40), "Thornwick": (22, 46), "Saltby": (2, -44)}


@dataclass(frozen=True)
class Demo:
    """The seed changes the weather and the instruments' errors; the landscape stays."""

    seed: int = 0

    @property
    def label(self) -> str:
        return f"demo:{self.seed}" if self.seed else "demo"

    @property
    def about(self) -> About:
        return About(
            name="Wend valley (simulated)" if not self.seed else f"Wend valley (simulated, day {self.seed})",
            description="A front and its showers cross an invented coast.",
            credit="Simulated with the String of Beads model",
            simulated=True,
            settings={"origin": _ORIGIN},
        )

    def identity(self) -> str:
        return self.label

    def load(self) -> Observations:
        report("Simulating the demo's weather")
        grid, scenery, catchments, sites = _geography()
        times = pd.date_range(_DAY, _DAY + 24 * HOUR, freq=_STEP, unit="ns", name="time")
        rain = frontal_day(grid, np.asarray((times - _DAY) / HOUR), self.seed)
        seen = radar_view(rain, grid, _RADAR_SITE, _STEP / HOUR, self.seed)
        truth, radar = (
            RadarRecord(grid, times, _STEP, True, partial(_scans, rates)) for rates in (rain, seen)
        )
        rows, columns = grid.cell_of(*sites.T)
        lon, lat = grid.unproject(*sites.T)
        gauges = Gauges.from_arrays(
            tipping_buckets(rain[:, rows, columns], _STEP / HOUR, self.seed),
            times=times[1:],
            step=_STEP,
            names=[f"G{number:02}" for number in range(1, len(sites) + 1)],
            lon=lon,
            lat=lat,
        )
        notes = (Note("simulated", "All of the demo is simulated: rain, radar, gauges, flows and places."),)
        catchments = self._with_flows(catchments, truth)
        return Observations(
            radar,
            (gauges,),
            catchments,
            truth,
            scenery,
            systems=self._systems(),
            notes=notes,
            weather_model=partial(simulated_model, grid, _DAY, self.seed),
        )

    def _systems(self) -> WaterSystems:
        """Each is made only when it is asked for."""
        return WaterSystems(
            {catchment.name: partial(_flood_lines, catchment.name) for catchment in _geography()[2]},
            {town.NAME: _sewer},
            partial(_aquifer, self.seed),
            {coast.WELL: partial(_well, self.seed)},
        )

    def _with_flows(self, catchments: tuple[Catchment, ...], truth: RadarRecord) -> tuple[Catchment, ...]:
        weights = CatchmentWeights.of({c.name: c.outline for c in catchments}, truth.grid)
        rain = accumulate(weights.mean(truth.scans()), _FLOW_STEP).dropna("time")
        step_h, times = _FLOW_STEP / HOUR, rain.indexes["time"]
        pet = pd.Series(_PET_MM_H * step_h, times)
        measured = []
        for number, catchment in enumerate(catchments):
            depths = rain.sel(site=catchment.name).values[None]
            flow = run_pdm(
                depths, pet.to_numpy(), _TRUE_RIVER, step_h=step_h, area_km2=catchment.area_km2
            ).flow_m3s[0]
            flow *= stream(self.seed, "demo flow gauge", number).normal(1, 0.02, flow.size)
            measured.append(replace(catchment, series={"flow_m3s": pd.Series(flow, times), "pet_mm": pet}))
        return tuple(measured)


def _scans(rates: np.ndarray, chosen: slice) -> np.ndarray:
    return rates[chosen]


def _flood_lines(site: str) -> tuple[FloodLine, ...]:
    grid, scenery, catchments, _ = _geography()
    catchment = next(catchment for catchment in catchments if catchment.name == site)
    return town.flood_lines(grid, scenery.rivers, scenery.places[site.split(" at ")[1]], catchment)


def _sewer() -> Sewer:
    grid, scenery, _, _ = _geography()
    return town.sewer(grid, scenery.places["Aldbridge"])


def _aquifer(seed: int) -> Aquifer:
    grid, scenery, _, _ = _geography()
    return coast.aquifer(grid, scenery, scenery.places["Wendmouth"], _DAY, seed)


def _well(seed: int) -> Well:
    return coast.well(_aquifer(seed), _DAY, seed)


def _warning_levels(area: float) -> tuple[WarningLevel, ...]:
    """Floods grow more slowly than their catchments."""
    return tuple(WarningLevel(name, float(f"{size * area**0.8:.2g}")) for name, size in _WARNINGS.items())


@cache
def _geography() -> tuple[Grid, Scenery, tuple[Catchment, ...], np.ndarray]:
    axis = 1000.0 * (np.arange(_CELLS) - (_CELLS - 1) / 2)
    grid = Grid.from_axes(axis, axis, _CRS)
    land = Landscape.round(grid)
    central = np.abs(land.position(np.arange(land.land.size))).max(1) < 45_000
    mouth = int(np.argmax(land.drained * central))
    basin = land.basin(mouth)
    upper = _outlet_draining(land, basin, 0.36 * basin.sum())
    brook = _outlet_draining(land, basin & ~land.basin(upper), 0.09 * basin.sum())
    outlets = {"Wend at Wendmouth": mouth, "Upper Wend at Aldbridge": upper, "Mill Brook at Fenny": brook}
    outlines = {name: grid.unproject_shape(land.outline(land.basin(cell))) for name, cell in outlets.items()}
    towns = {name.split(" at ")[1]: land.position(cell) for name, cell in outlets.items()}
    towns |= {name: 1000.0 * np.array(place) for name, place in _VILLAGES.items()}
    scenery = Scenery(
        water=tuple(shapely.get_parts(grid.unproject_shape(land.outline(~land.land)))),
        rivers=tuple(map(grid.unproject_shape, land.rivers())),
        places={name: grid.unproject_shape(shapely.Point(place)).coords[0] for name, place in towns.items()},
    )
    catchments = tuple(
        Catchment(
            name,
            area_km2(outline),
            outline,
            warnings=_warning_levels(area_km2(outline)),
            parameter_error=_PARAMETER_ERROR,
        )
        for name, outline in outlines.items()
    )
    return grid, scenery, catchments, _gauge_sites(land)


def _outlet_draining(land: Landscape, within: np.ndarray, cells: float) -> int:
    return int(np.argmin(np.where(within, np.abs(land.drained - cells), np.inf)))


def _gauge_sites(land: Landscape) -> np.ndarray:
    """Scattered over the land that the radar sees, no two within 6 km."""
    candidates = land.position(stream(0, "demo gauge sites").permutation(np.flatnonzero(land.land)))
    sites: list[np.ndarray] = []
    for site in candidates[np.abs(candidates).max(1) < 58_000]:
        if len(sites) == _GAUGES:
            break
        if all(np.hypot(*(site - other)) > 6000 for other in sites):
            sites.append(site)
    return np.array(sites)
