import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainspread.model.observations import Scenery
from rainspread_dashboard.plots import scales
from rainspread_dashboard.plots.ground import Ground
from rainspread_dashboard.plots.theme import DARK, LIGHT
from rainspread_dashboard.plots.words import WallClock, rounded
from support.made import square_grid


@given(st.floats(0.1, 250))
def test_a_hover_text_is_near_the_value_behind_it(rate):
    scale = scales.rain_scale(LIGHT)
    text = scale.texts[scale.encode(np.float32([rate]))[0]]
    assert float(text.split()[0]) == pytest.approx(rate, rel=0.13)


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_unknown_never_looks_dry_and_lightness_runs_one_way(theme):
    scale = scales.rain_scale(theme)
    dry, unknown = scale.encode(np.array([0, np.nan]))
    assert (scale.colours[dry], scale.colours[unknown]) == (scales.CLEAR, theme.unknown)
    lightness = [
        np.dot(list(bytes.fromhex(colour[1:7])), [0.21, 0.72, 0.07]) for colour in scale.keys[0].colours
    ]
    assert len(set(np.sign(np.diff(lightness)))) == 1


@pytest.mark.parametrize(("size", "tiles"), [(40, True), (1500, False)])
def test_a_warped_or_thinned_map_keeps_each_cell_in_its_place(size, tiles):
    grid = square_grid(size)
    ground = Ground.of(grid, Scenery(), [], tiles=tiles)
    values = np.zeros((1, size, size), np.float32)
    values[0, 28:33, 3:8] = 1
    rows, columns = np.nonzero(ground.drawn(values)[0] == 1)
    place = ground.grid.unproject(ground.grid.x[columns].mean(), ground.grid.y[rows].mean())
    np.testing.assert_allclose(grid.project(*place), (grid.x[5], grid.y[30]), atol=1100)


def test_numbers_and_times_read_well():
    assert [rounded(value) for value in (0, 0.432, 4.32, 43.2, 4321, -9.96)] == [
        "0",
        "0.43",
        "4.3",
        "43",
        "4,300",
        "−10",
    ]
    end = pd.Timestamp("2024-06-01 13:00")
    assert WallClock.of("Europe/Rome", end).interval(end, pd.Timedelta("15min")) == "1 Jun 14:45–15:00 CEST"
