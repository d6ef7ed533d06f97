"""Evaporation, Thiessen rain, and members cut to the radar's own step."""

import numpy as np
import pandas as pd
import pytest
import shapely

from rainspread.model.catchments import Catchment
from rainspread.model.grid import grid_of
from rainspread.water import penman_monteith, thiessen_rain
from rainspread.water.rivers.forcing import evaporation
from rainspread.water.site_rain import in_pattern_of, site_rain
from support.made import START, field, gauges_in

HOUR = pd.Timedelta(hours=1)
# The worked daily example of FAO-56: Uccle, 6 July, 3.9 mm.
UCCLE = {"tmin_c": 12.3, "tmax_c": 21.5, "humidity_pct": 70.55, "wind_ms": 2.078, "solar_wm2": 22.07 / 0.0864}


def test_penman_monteith_gives_the_worked_example():
    weather = {name: np.array(value) for name, value in UCCLE.items()}
    pet = penman_monteith(**weather, day_of_year=np.array(187), latitude=50.8, elevation_m=100)
    assert pet == pytest.approx(3.88, abs=0.02)


def test_evaporation_is_given_or_from_the_weather_or_a_stated_default():
    days = pd.date_range("2023-07-06", periods=3, name="time")
    series = {name: pd.Series(value, days[:2]) for name, value in UCCLE.items()}
    series["pet_mm"] = pd.Series([2.4, np.nan], days[:2])
    ends = pd.date_range(end=days[-1], periods=72, freq="h")
    pet, notes = evaporation(Catchment("A", 1, series=series, latitude=50.8, elevation_m=100), ends, HOUR)
    np.testing.assert_allclose(pet.reshape(3, 24).sum(1), [2.4, 3.88, 3.3], atol=0.03)
    assert ["Penman-Monteith" in notes[0].text, "seasonal default" in notes[1].text] == [True, True]


def test_thiessen_weights_are_areas_and_follow_the_gauges_that_report():
    radar = field(np.zeros((3, 20, 20)))
    grid = grid_of(radar)
    gauges = gauges_in(radar, [5, 5, 5], [2, 4, 4], [[10, 1, 3], [np.nan, 1, np.nan], [np.nan] * 3])
    outline = grid.unproject_shape(shapely.box(grid.x[0], grid.y[0], grid.x[10], grid.y[10]))
    rain = thiessen_rain(gauges, {"A": outline}).values[:, 0]
    np.testing.assert_allclose(rain, [0.3 * 10 + 0.7 * 2, 1, np.nan], rtol=0.01)


def test_totals_take_the_radars_timing_and_unknown_stays_unknown():
    hours, halves = (
        pd.date_range(START + HOUR, periods=3, freq="h"),
        pd.date_range(START + HOUR / 2, periods=6, freq="30min"),
    )
    totals = site_rain(np.array([[[8], [2], [np.nan]]]), hours, HOUR, ["A"])
    pattern = site_rain(np.array([[3, 1, 0, 0, 1, 1]]).T, halves, HOUR / 2, ["A"])
    np.testing.assert_allclose(
        in_pattern_of(totals, pattern).values.ravel(), [6, 2, 1, 1, np.nan, np.nan], atol=1e-3
    )
