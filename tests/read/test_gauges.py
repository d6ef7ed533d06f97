"""Gauges' units, clocks, kinds of readings and positions."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from rainspread import InputError, inspect_file
from rainspread.read.faults import Question
from rainspread.read.gauges.network import read_gauges
from rainspread.read.study.file import StudyFile
from rainspread.read.study.spec import GaugeSpec
from support.files import gauge_series, saved
from support.made import TEMPLATES, edit

ENDS = pd.date_range("2024-06-01 00:10", periods=200, freq="10min")
RAIN = pd.Series(np.random.default_rng(0).choice([0, 0, 0, 0.2, 0.4, 1.2], ENDS.size), ENDS)


def table(folder, series, header="A", name="gauges.csv"):
    return saved(folder, series.rename(header).to_csv(index_label="time"), name)


def same(found, expected):
    pd.testing.assert_series_equal(
        found, expected, check_names=False, check_freq=False, check_index_type=False, atol=1e-6
    )


@pytest.mark.parametrize(
    ("unit", "factor"), [("in", 1 / 25.4), ("0.1 mm", 10), ("0.01 mm", 100), ("mm/h", 6), ("cm", 0.1)]
)
def test_a_unit_in_the_header_or_the_study_gives_the_same_millimetres(tmp_path, unit, factor):
    same(gauge_series(table(tmp_path, RAIN * factor, f"A ({unit})"))[0]["A"], RAIN)
    same(gauge_series(table(tmp_path, RAIN * factor), units=unit)[0]["A"], RAIN)


def test_an_unknown_unit_is_asked_for_and_the_answer_leaves_other_files_alone(tmp_path):
    files = table(tmp_path, RAIN), table(tmp_path, RAIN / 25.4, "B (in)", "b.csv")
    with pytest.raises(Question, match="what unit"):
        gauge_series(*files)
    for series in gauge_series(*files, units="mm")[0].values():
        same(series, RAIN)


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("order", ["as logged", "newest first", "sorted by clock"])
def test_local_times_across_a_change_of_the_clocks(tmp_path, day, order):
    rain = RAIN.set_axis(pd.date_range(f"{day} 12:00", periods=RAIN.size, freq="10min"))
    local = rain.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
    local = {
        "as logged": local,
        "newest first": local[::-1],
        "sorted by clock": local.sort_index(kind="stable"),
    }[order]
    same(gauge_series(table(tmp_path, local), units="mm", timezone="Europe/Berlin")[0]["A"], rain)


def test_an_hour_that_came_twice_or_never_is_asked_about(tmp_path):
    autumn = table(tmp_path, pd.Series([1.0, 2, 3], pd.date_range("2024-10-27 01:00", periods=3, freq="h")))
    with pytest.raises(Question, match="came twice"):
        gauge_series(autumn, units="mm", timezone="Europe/Berlin")
    series, _ = gauge_series(autumn, units="mm", timezone="Europe/Berlin", repeated_hour="second", step="1h")
    assert series["A"]["2024-10-27 01:00"] == 2
    spring = table(tmp_path, pd.Series([1.0, 2, 3], pd.date_range("2024-03-31 01:00", periods=3, freq="h")))
    with pytest.raises(Question, match="does not exist") as asked:
        gauge_series(spring, units="mm", timezone="Europe/Berlin")
    assert gauge_series(spring, units="mm", timezone=asked.value.choices[0])[0]["A"]["2024-03-31 01:00"] == 2


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        ({}, "06-02 00:00"),
        ({"day_ends": "09:00"}, "06-01 09:00"),
        ({"day_ends": "7:00 next day"}, "06-02 07:00"),
    ],
)
def test_a_date_names_a_day(tmp_path, keys, end):
    series, _ = gauge_series(saved(tmp_path, "date,rain_mm\n2024-06-01,5\n2024-06-02,0"), **keys)
    assert series["gauges"][f"2024-{end}"] == 5


def test_rows_that_are_jumbled_repeated_late_or_missing(tmp_path):
    late = RAIN.set_axis(ENDS + pd.to_timedelta(np.arange(ENDS.size) % 5 - 2, "s"))
    rows = pd.concat([late[:50], late[53:], late[:30]]).sample(frac=1, random_state=0)
    series, notes = gauge_series(table(tmp_path, rows), units="mm")
    same(series["A"], RAIN.mask(RAIN.index.isin(ENDS[50:53])))
    assert "Left out 30 readings" in notes


def test_running_totals_that_reset_wander_and_drop_out(tmp_path):
    totals = 500 + RAIN.cumsum()
    totals.iloc[100:] -= totals.iloc[99]
    flat = np.flatnonzero((RAIN == 0) & (RAIN.shift(-1) == 0))
    totals.iloc[flat[3]] -= 0.05
    totals.iloc[flat[10]] = 0
    series, notes = gauge_series(table(tmp_path, totals.round(2)), units="mm", readings="running")
    same(series["A"], RAIN[1:])
    assert "fell back 1 time" in notes


def test_a_long_running_total_is_recognised_and_a_short_one_is_asked_about(tmp_path):
    series, notes = gauge_series(table(tmp_path, RAIN.cumsum().round(1)), units="mm")
    same(series["A"], RAIN[1:])
    assert "running total" in notes
    with pytest.raises(Question, match="only rise"):
        gauge_series(table(tmp_path, RAIN[:36].cumsum().round(1)), units="mm")


def test_tip_logs(tmp_path):
    seconds = np.random.default_rng(1).integers(-599, 1, round(RAIN.sum() / 0.2))
    tips = (ENDS.repeat((RAIN / 0.2).round().astype(int)) + pd.to_timedelta(seconds, "s")).sort_values()
    times_only = saved(tmp_path, "\n".join(["time", *map(str, tips)]), "A.csv")
    with pytest.raises(Question, match="how much rain one is"):
        gauge_series(times_only)
    depths = table(tmp_path, pd.Series(0.2, tips), "A (mm)")
    first, second = (
        table(tmp_path, pd.Series(0.2, part), "A (mm)", f"{len(part)}.csv")
        for part in (tips[:200], tips[150:])
    )
    for series, _ in (
        gauge_series(times_only, tip="0.2 mm"),
        gauge_series(depths),
        gauge_series(first, second),
    ):
        summed = series["A"].resample("10min", closed="right", label="right").sum()
        same(summed.reindex(ENDS, fill_value=0), RAIN)


def test_a_list_of_wet_steps_alone_is_asked_about(tmp_path):
    path = table(tmp_path, RAIN[RAIN > 0], "A (mm)")
    with pytest.raises(Question, match="no dry step"):
        gauge_series(path)
    same(gauge_series(path, readings="tips")[0]["A"].reindex(ENDS, fill_value=0), RAIN)
    assert gauge_series(path, readings="steps")[0]["A"].isna().sum() > 50


def test_a_step_that_changes_loses_no_rain(tmp_path):
    hourly = RAIN[:198].resample("h", closed="right", label="right").sum()
    series, notes = gauge_series(table(tmp_path, pd.concat([hourly[:15], RAIN[90:198]])), units="mm")
    same(series["A"], hourly)
    assert "step changes" in notes


def test_gauges_of_different_steps_share_a_table(tmp_path):
    hourly = RAIN[:198].resample("h", closed="right", label="right").sum()
    path = saved(tmp_path, pd.DataFrame({"Fast": RAIN, "Slow": hourly}).to_csv(index_label="time"))
    series, _ = gauge_series(path, units="mm")
    same(series["Fast"], RAIN)
    same(series["Slow"], hourly)


def placed(tmp_path, stations, *files, **keys):
    files = files or [TEMPLATES / "gauges_wide.csv"]
    groups, notes = read_gauges(
        files, [saved(tmp_path, stations, "stations.csv")], GaugeSpec(files="-", units="mm", **keys)
    )
    depth = xr.concat([group.depth.isel(time=0, drop=True) for group in groups], "station")
    return {str(s.station.item()): (s.lon.item(), s.lat.item()) for s in depth}, " ".join(map(str, notes))


def test_stations_are_found_whatever_their_case_and_zeros_and_the_rest_are_named(tmp_path):
    places, notes = placed(tmp_path, "ID;Latitude (°N);Longitude\nBRIDGE;57,1;13,1\n7;57,2;13,2\nFarm;;")
    assert places == {"Bridge": (13.1, 57.1), "007": (13.2, 57.2)}
    assert "3 gauges with no position: Church, Farm, School" in notes


def test_a_file_a_station_is_named_by_its_file_or_its_first_lines(tmp_path):
    by_name = table(tmp_path, RAIN, "rain", "rain_Mill_Lane_2024.csv")
    by_lines = saved(
        tmp_path, "Station: Weir\nLatitude: 50.5\nLongitude: -3.25\n" + by_name.read_text(), "x.csv"
    )
    places, _ = placed(tmp_path, "name,lon,lat\nMill Lane,-3,50\nMill,0,0", by_name, by_lines)
    assert places == {"rain_Mill_Lane_2024": (-3, 50), "Weir": (-3.25, 50.5)}


def test_positions_in_metres_need_their_projection(tmp_path):
    stations = "station,easting,northing\nBridge,403500,6404500"
    with pytest.raises(Question, match="look like metres"):
        placed(tmp_path, stations)
    expected = pyproj.Transformer.from_crs(3006, 4326, always_xy=True).transform(403500, 6404500)
    assert placed(tmp_path, stations, crs=3006)[0]["Bridge"] == pytest.approx(expected)


def test_swapped_positions_are_named(study_file):
    edit(study_file.with_name("stations.csv"), "13.37763,57.77216", "57.77216,13.37763")
    assert any(
        "Bridge. Longitude and latitude look swapped" in note.text
        for note in StudyFile.open(study_file).load().notes
    )
    edit(study_file.with_name("stations.csv"), "57.77216,13.37763", "13.37763,57.77216")
    edit(study_file.with_name("stations.csv"), "lon,lat", "lat,lon")
    with pytest.raises(InputError, match="swapped"):
        StudyFile.open(study_file).load()


def test_the_radar_settles_which_of_two_dates_is_meant(study_file):
    edit(study_file.with_name("gauges_long.csv"), "2024-06-01", "06/01/2024")
    observed = StudyFile.open(study_file).load()
    assert observed.gauges[0].depth["time"][0] == np.datetime64("2024-06-01T12:05")
    assert any("month-first" in note.text for note in observed.notes)


def test_cf_time_series_with_bounds_and_stamps_at_the_start(tmp_path):
    starts = ENDS - pd.Timedelta("10min")
    dataset = xr.Dataset(
        {
            "pr": ("time", RAIN.to_numpy() / 600, {"units": "kg m-2 s-1"}),
            "edges": (("time", "n"), np.column_stack([starts, ENDS])),
        },
        {
            "time": ("time", starts, {"bounds": "edges"}),
            "name": ((), "Roof", {"cf_role": "timeseries_id"}),
            "lon": 5.0,
            "lat": 52.0,
        },
    )
    dataset.to_netcdf(tmp_path / "roof.nc", encoding={"time": {"units": "minutes since 2024-01-01"}})
    same(gauge_series(tmp_path / "roof.nc")[0]["Roof"], RAIN)
    assert inspect_file(tmp_path / "roof.nc")["positions"] == 1


@pytest.mark.parametrize("layout", ["contiguous", "indexed", "rows"])
def test_ragged_cf_time_series(tmp_path, layout):
    owners, names = np.repeat([0, 1], [200, 50]), np.array(["A", "B"])
    variables = {
        "contiguous": {"name": ("site", names), "count": ("site", [200, 50], {"sample_dimension": "obs"})},
        "indexed": {"name": ("site", names), "index": ("obs", owners, {"instance_dimension": "site"})},
        "rows": {"station": ("obs", names[owners])},
    }[layout]
    rain = pd.concat([RAIN, 2 * RAIN[:50]])
    xr.Dataset(variables | {"rain": ("obs", rain, {"units": "mm"}), "time": ("obs", rain.index)}).to_netcdf(
        tmp_path / "a.nc"
    )
    series, _ = gauge_series(tmp_path / "a.nc")
    same(series["A"], RAIN)
    same(series["B"], 2 * RAIN[:50])
