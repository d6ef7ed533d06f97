import json

import numpy as np
import pandas as pd
import pytest

from rainspread import open_study
from rainspread.model.times import HOUR, Period
from rainspread.prepare.storms import find_storms, with_floods
from rainspread.runs.stages import storms
from rainspread.runs.study import start_run

TIMES = pd.date_range("2024-06-01 01:00", periods=400, freq="h")


def series(*spells):
    depth = pd.Series(0.0, TIMES)
    for first, values in spells:
        depth.iloc[first : first + len(values)] = values
    return depth


def test_six_dry_hours_part_two_storms_and_five_do_not():
    found = find_storms(series((10, [2, 4]), (17, [1]), (24, [3, 9, np.nan, 1]), (90, [0.2])), HOUR)
    assert [(s.period, s.peak_time, s.total_mm, s.peak_mm_h, s.observed) for s in found] == [
        (Period(TIMES[23], TIMES[27]), TIMES[25], 13, 9, 0.75),
        (Period(TIMES[9], TIMES[17]), TIMES[11], 7, 4, 1),
    ]
    assert find_storms(series(), HOUR) == ()


def test_rain_that_never_stops_is_split_at_its_lulls():
    found = find_storms(series((50, [5] * 4), (300, [8] * 4)) + 0.15, HOUR)
    assert [storm.period for storm in found] == [Period(TIMES[299], TIMES[303]), Period(TIMES[49], TIMES[53])]


def test_a_storm_has_its_own_flood_and_its_recession():
    flow = series((14, [40, 80, 60, 40, 19, 10]), (33, [200, 20])) + 1
    first, second = with_floods(find_storms(series((10, [9, 9]), (30, [5, 5])), HOUR), flow, 500)
    assert (first.peak_flow_m3s, first.peak_flow_time, first.receded) == (81, TIMES[15], TIMES[18])
    assert second.peak_flow_m3s == 201


def test_the_cance_opens_on_its_largest_storm_with_the_flood(data, command):
    code, out, _ = command("storms", "cance", "--json")
    listed = json.loads(out)["storms"]
    study = open_study("cance")
    run = start_run(study, study.settings)
    period, record = run[storms.opening].period, storms.record_of(run)
    assert (code, str(period)) == (0, listed[0]["period"])
    assert (
        period.start
        < pd.Timestamp(listed[0]["start"])
        < pd.Timestamp(listed[0]["peak_flow_time"])
        < period.end
    )
    assert max(storm["peak_flow_m3s"] or 0 for storm in listed) == pytest.approx(record.flow.max(), abs=1e-3)
