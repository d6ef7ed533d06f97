"""What is written is read back: by the readers, and by other tools."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rainspread import InputError, __version__, open_study
from rainspread.model.grid import Grid
from rainspread.model.rain import rain_field
from rainspread.write.export import export
from support.files import gauge_series, radar_in, rate_at
from support.made import edit, field

GRIDS = [
    Grid.from_axes(400_500 + 1000 * np.arange(4), 6_400_500 + 1000 * np.arange(3), 3006),
    Grid.from_axes(
        500 * np.arange(4), -4e6 + 250 * np.arange(3), "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040"
    ),
    Grid.from_lonlat(-100 + 0.01 * np.arange(4), -35 + 0.02 * np.arange(3)),
    Grid.from_lonlat(179.98 + 0.01 * np.arange(4), 10 + 0.01 * np.arange(3)),
]


@settings(max_examples=24)
@given(
    values=arrays(
        "f4",
        st.tuples(st.integers(1, 3), st.just(3), st.just(4)),
        elements=st.sampled_from([0, np.nan, 0.25, 7.5, 120]),
    ),
    grid=st.sampled_from(GRIDS),
    suffix=st.sampled_from([".nc", ".tif"]),
    is_rate=st.booleans(),
)
def test_a_map_comes_back_in_the_same_place_and_time(tmp_path_factory, values, grid, suffix, is_rate):
    step, path = pd.Timedelta("15min"), tmp_path_factory.mktemp("map") / f"rain{suffix}"
    times = pd.date_range("2024-06-01 23:45", periods=len(values), freq=step)
    export(rain_field(values, times=times, grid=grid, step=step, units="mm/h" if is_rate else "mm"), path, {})
    radar, places = radar_in(path), grid.unproject(*np.meshgrid(grid.x, grid.y))
    assert (list(radar.times), radar.step, radar.instant) == (list(times), step, False)
    for scan, expected in enumerate(values):
        np.testing.assert_allclose(rate_at(radar, *places, scan), expected * (1 if is_rate else 4))


def test_each_format_carries_the_settings_version_and_credit(study_file):
    study = open_study(edit(study_file, "simulated = true", 'credit = "Water board"\nsimulated = true'))
    paths = [study_file.with_name(f"out{suffix}") for suffix in (".nc", ".tif", ".csv")]
    rain = study.estimate(method="radar", step="30min", out=paths[0])["rain"]
    study.estimate(method="radar", step="30min", out=paths[1])
    flow = study.flow(estimate={"method": "radar"}, step="30min", members=2, out=paths[2])["flow"]
    with rasterio.open(paths[1]) as image:
        tags = image.tags()
        assert next(image.sample([(rain.x[3], rain.y[9])]))[0] == rain[0, 9, 3]
    lines = paths[2].read_text("utf-8-sig").splitlines()
    comments = dict(line[2:].split(": ", 1) for line in lines if line.startswith("# "))
    for record in (xr.load_dataset(paths[0]).attrs, tags, comments):
        assert record["credit"] == "Water board" and __version__ in record["source"]
        assert json.loads(record["settings"])["step"] == "30min"
    table = pd.read_csv(paths[2], comment="#", encoding="utf-8-sig")
    np.testing.assert_allclose(table["flow (m3 s-1)"], flow.transpose("time", ...).values.ravel(), rtol=1e-6)


def test_names_stay_text_in_a_spreadsheet_and_come_back(tmp_path):
    names = ["=1+1", "<b>x</b>", "../x", "@a,b"]
    times = pd.date_range("2024-06-01", periods=2, freq="h")
    depth = xr.DataArray(
        [[1.0, 2, 3, 4]] * 2, {"time": times, "station": names}, name="rain", attrs={"units": "mm"}
    )
    export(depth, path := tmp_path / "out.csv", {"title": 'a,=1+1;+2,"=3"\n=4'})
    for mark in ",;":
        cells = [
            cell
            for row in csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=mark)
            for cell in row
        ]
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert {name: series.sum() for name, series in gauge_series(path)[0].items()} == dict(
        zip(names, [2, 4, 6, 8], strict=True)
    )


def test_a_data_frame_as_netcdf(tmp_path):
    table = pd.DataFrame(
        {
            "Method": ["a", None],
            "RMSE (mm/h)": [1.5, np.nan],
            "lead": pd.to_timedelta([5, 10], "min"),
            "at": [pd.Timestamp("2024-06-01"), pd.NaT],
        }
    )
    export(table, tmp_path / "out.nc", {"credit": "Us"})
    found = xr.load_dataset(tmp_path / "out.nc", decode_timedelta=False)
    assert found["rmse"].attrs["units"] == "mm/h" and found["lead"].values.tolist() == [5, 10]
    assert found["method"].values.tolist() == ["a", ""] and found["at"].isnull().values.tolist() == [
        False,
        True,
    ]


def test_a_format_that_does_not_fit_leaves_the_old_file_alone(tmp_path):
    for result, name in ((field(np.ones((1, 2, 2))), "out.csv"), (pd.DataFrame({"a": [1]}), "out.tif")):
        (tmp_path / name).write_text("old")
        with pytest.raises(InputError, match="Write it as"):
            export(result, tmp_path / name, {})
        assert (tmp_path / name).read_text() == "old"
