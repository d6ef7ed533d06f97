import numpy as np
import pandas as pd
import pytest

from rainspread.model.gauges import Gauges
from rainspread.model.rain import like
from rainspread.prepare import accumulate, find_clock_offset, find_displacement
from support.showers import storm


def late(gauges, minutes):
    return Gauges(gauges.depth.assign_coords(time=gauges.depth["time"] + pd.Timedelta(minutes=minutes)))


def moved(radar, north, east):
    return like(radar, np.roll(radar.values, (north, east), (1, 2)))


@pytest.mark.parametrize("seed", range(4))
def test_clean_data_show_no_offset_and_no_displacement(seed):
    radar, gauges = storm(seed)
    assert find_clock_offset(accumulate(radar, "1h"), gauges).minutes == 0
    assert find_displacement(radar, gauges).km == 0


@pytest.mark.parametrize("minutes", [15, -60, 120, -300])
@pytest.mark.parametrize("count", [1, 25])
def test_a_planted_clock_offset_is_found(minutes, count):
    radar, gauges = storm(gauges=count)
    found = find_clock_offset(accumulate(radar, "1h"), late(gauges, minutes)).minutes
    # One gauge cannot tell a quarter of an hour from the distance that the rain moves in it.
    assert found == pytest.approx(minutes, abs=15 if count == 1 else 0)


@pytest.mark.parametrize(("north", "east"), [(3, 0), (-2, 4), (0, -4)])
def test_a_planted_shift_is_found_and_not_taken_for_a_clock(north, east):
    radar, gauges = storm()
    found = find_displacement(moved(radar, north, east), gauges)
    assert (found.north_km, found.east_km) == pytest.approx((north, east), abs=0.3)
    assert found.correlation_after > found.correlation_before
    assert find_clock_offset(moved(radar, north, east), gauges).minutes == 0


def test_speckle_calls_for_smoothing():
    radar, gauges = storm()
    speckled = like(radar, radar.values * np.random.default_rng(0).gamma(1, 1, radar.shape))
    assert find_displacement(speckled, gauges).smoothing_km > 0


@pytest.mark.parametrize("value", [0, 1, np.nan])
def test_a_radar_with_no_pattern_gives_no_alignment(value):
    radar, gauges = storm()
    flat = like(radar, np.full(radar.shape, value))
    assert (find_clock_offset(flat, gauges).minutes, find_displacement(flat, gauges).km) == (0, 0)


def test_a_few_hours_are_too_little_for_chance_to_pass_as_an_offset():
    radar, gauges = storm(gauges=6)
    hourly = accumulate(radar, "1h")
    assert {find_clock_offset(hourly[first : first + 4], gauges).minutes for first in range(0, 44, 2)} == {0}
