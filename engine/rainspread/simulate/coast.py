"""The demo's coastal aquifer, with a year of daily rain, and a well with a longer record."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from rainspread.model.grid import Grid
from rainspread.model.observations import Scenery
from rainspread.model.times import DAY
from rainspread.model.water_systems import Aquifer, AquiferLayer, Borehole, RainErrors, Well
from rainspread.numerics.streams import stream
from rainspread.water.evaporation import seasonal_evaporation
from rainspread.water.groundwater.aquifer import simulate_aquifer
from rainspread.water.groundwater.daily_rain import rain_factors

WELL = "Saltings well"
_CELLS = 36
_CELL_M = 500.0
_INLAND_M = (-4500.0, 3000.0)
_LAYERS = (AquiferLayer(25, 22, 2, 0.12), AquiferLayer(10, 0.05, 0.01, 1e-4), AquiferLayer(40, 30, 5, 5e-4))
_RIVER_SLOPE = 0.0004
_DRAIN_DAYS = 2.0
_RECORD_DAYS = 6 * 365
_YEAR = 365
_NO_ERROR = RainErrors(0, 0)
_WELL_GAUGE = RainErrors(0.7, 0.08)
"""A gauge stands beside the well, so its rain errs less than that of the whole aquifer."""
_BOREHOLES = {
    "Upland borehole": (0.95, 0, 0.0),
    "Waterworks": (0.6, 2, 5000.0),
    "Saltings borehole": (0.2, 0, 0.0),
}
"""How far inland each lies, as a share of the land; its layer; and its pumping in m³ a day."""


def aquifer(
    study: Grid, scenery: Scenery, mouth: tuple[float, float], today: pd.Timestamp, seed: int
) -> Aquifer:
    """Sand over clay over chalk, held by the sea and drained by the rivers."""
    centre, axis = np.add(study.project(*mouth), _INLAND_M), _CELL_M * (np.arange(_CELLS) - (_CELLS - 1) / 2)
    grid = Grid.from_axes(centre[0] + axis, centre[1] + axis, study.wkt)
    cells = shapely.points(*np.meshgrid(grid.x, grid.y))
    to_sea, to_river = (
        shapely.distance(cells, study.project_shape(shapely.GeometryCollection(list(shapes))))
        for shapes in (scenery.water, scenery.rivers)
    )
    shore = study.project_shape(shapely.GeometryCollection([water.boundary for water in scenery.water]))
    active = (to_sea > 0) | (shapely.distance(cells, shore) < _CELL_M)
    boreholes = []
    for name, (inland, layer, pumping) in _BOREHOLES.items():
        fitness = np.abs(to_sea - np.quantile(to_sea[to_sea > 0], inland)) + 2 * np.abs(to_river - 2200)
        inner = fitness[3:-3, 3:-3]
        row, column = np.add(np.unravel_index(np.argmin(inner), inner.shape), 3)
        boreholes.append(Borehole(name, int(row), int(column), layer, pumping))
    return Aquifer(
        "Wendmouth aquifer",
        grid,
        _LAYERS,
        active,
        np.where(active & (to_sea == 0), 0.0, np.nan),
        np.where((to_sea > 0) & (to_river < 0.6 * _CELL_M), 0.3 + _RIVER_SLOPE * to_sea, np.nan),
        _DRAIN_DAYS,
        boreholes=tuple(boreholes),
        series={name: values[-_YEAR:] for name, values in _weather(today, seed, RainErrors()).items()},
    )


def well(ground: Aquifer, today: pd.Timestamp, seed: int) -> Well:
    """Weekly readings of the aquifer under its true rain, with noise."""
    true = replace(ground, series=_weather(today, seed, _NO_ERROR), rain_errors=_NO_ERROR)
    head = simulate_aquifer(true, members=1).data["head"][0, _YEAR::7, -1].to_series()
    head += stream(seed, "demo well").normal(0, 0.02, len(head))
    return Well(
        WELL, head, _weather(today, seed, _WELL_GAUGE), rain_errors=_WELL_GAUGE, source="The demo's well"
    )


def _weather(today: pd.Timestamp, seed: int, errors: RainErrors) -> dict[str, pd.Series]:
    """Wet spells that are likelier in winter, up to the start of the demo's day."""
    ends = pd.date_range(end=today, periods=_RECORD_DAYS, unit="ns", name="time")
    random, winter = stream(seed, "demo daily rain"), np.cos(2 * np.pi * ends.day_of_year.to_numpy() / 365.25)
    spells = np.convolve(random.standard_normal(len(ends) + 3), np.full(4, 0.5), "valid")
    rain = (spells + 0.35 * winter > 0.05) * random.gamma(0.8, 6.4, len(ends))
    rain *= rain_factors(errors, len(ends), members=1, seed=seed + 2**32)[0]
    return {
        "rain_mm": pd.Series(rain.round(1), ends),
        "pet_mm": pd.Series(seasonal_evaporation(ends, DAY, 48), ends),
    }
