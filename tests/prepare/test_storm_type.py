import numpy as np
import pandas as pd
import pytest

from rainspread.model.rain import RadarRecord
from rainspread.prepare import ZR, convective_cells
from rainspread.prepare.storm_type import classify_storm
from support.made import START, square_grid

GRID = square_grid(40)


def rate(dbz):
    return (10 ** (dbz / 10) / 200) ** (1 / 1.6)


def test_z_r_follows_marshall_and_palmer_between_its_threshold_and_its_cap():
    np.testing.assert_allclose(
        ZR().rain_rate(np.array([5, 23.0103, 39.0103, 70])), [0, 1, 10, rate(55)], rtol=1e-4
    )
    assert ZR(a=300, b=1.4).reflectivity(np.array(10.0)) == pytest.approx(10 * np.log10(300) + 14)


@pytest.mark.parametrize(("peak_dbz", "cells"), [(26, 0), (30, 5)])
def test_a_core_must_stand_out_by_steiners_margin(peak_dbz, cells):
    """Over 20 dBZ the margin is 7.8 dB, and a core takes in 1 km round it."""
    scan = np.full(GRID.shape, rate(20))
    scan[20, 20] = rate(peak_dbz)
    assert convective_cells(scan, GRID).sum() == cells


@pytest.mark.parametrize(
    ("hours", "background", "kind"), [(4, 1, "convective"), (2, 1, "stratiform"), (0, 0, "dry")]
)
def test_an_event_is_convective_after_three_convective_hours(hours, background, kind):
    scans = np.full((24, *GRID.shape), background, np.float32)
    scans[1 : 1 + 2 * hours, :10, :10] = 30
    step = pd.Timedelta("30min")
    found = classify_storm(
        RadarRecord(GRID, pd.date_range(START, periods=24, freq=step), step, True, scans.__getitem__)
    )
    assert (found.kind, found.convective_hours) == (kind, hours)
