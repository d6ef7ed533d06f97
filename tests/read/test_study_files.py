"""The template study, saved in other ways."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainspread import open_study
from support.made import TEMPLATES, edit


def rain_of(study_file, method="conditional"):
    return open_study(study_file).estimate(method=method)["rain"]


def resave_radar(study_file, change):
    change(xr.load_dataset(TEMPLATES / "radar.nc")).to_netcdf(study_file.with_name("radar.nc"))


def in_km(radar):
    return radar.assign_coords({axis: (axis, radar[axis].values / 1000, {"units": "km"}) for axis in "xy"})


def packed(radar):
    radar["rain_rate"].encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    return radar


def in_inches(radar):
    return radar.assign(rain_rate=(radar["rain_rate"] / 25.4).assign_attrs(units="in/hr", grid_mapping="crs"))


def jumbled(radar):
    late = radar.assign_coords(time=radar["time"] + pd.to_timedelta(np.arange(25) % 3, "s").to_numpy())
    return late.isel(time=[3, *range(24, -1, -1)]).drop_encoding()


@pytest.mark.parametrize(
    "change",
    [
        lambda radar: radar.isel(y=slice(None, None, -1)),
        lambda radar: radar.transpose("x", "time", "y"),
        in_km,
        packed,
        in_inches,
        jumbled,
    ],
)
def test_radar_saved_another_way_gives_the_same_rain_in_the_same_place(study_file, change):
    resave_radar(study_file, change)
    xr.testing.assert_allclose(rain_of(study_file), rain_of(TEMPLATES / "study.toml"), atol=1e-4)


@pytest.mark.parametrize("file", ["gauges_wide.csv", "gauges.nc"])
def test_each_gauge_template_gives_the_same_rain(study_file, file):
    edit(study_file, 'files = "gauges_long.csv"', f'files = "{file}"')
    xr.testing.assert_allclose(rain_of(study_file), rain_of(TEMPLATES / "study.toml"), atol=1e-4)


def test_local_times_that_start_their_step_give_the_same_rain(study_file):
    table = pd.read_csv(TEMPLATES / "gauges_long.csv", dtype={"station": str}, parse_dates=["time"])
    table["time"] += pd.Timedelta("115min")
    table.to_csv(
        study_file.with_name("gauges_long.csv"), index=False, sep=";", decimal=",", encoding="utf-16"
    )
    edit(
        edit(study_file, 'stamp = "end"', 'stamp = "start"'),
        'timezone = "UTC"',
        'timezone = "Europe/Stockholm"',
    )
    xr.testing.assert_allclose(rain_of(study_file), rain_of(TEMPLATES / "study.toml"), atol=1e-4)


def test_an_exported_estimate_reads_back_as_radar(study_file):
    rain = open_study(study_file).estimate(method="ked", out=study_file.with_name("out.nc"))["rain"]
    study_file.write_text('[radar]\nfiles = "out.nc"\nvariable = "rain"\n[settings]\nstep = "15min"')
    xr.testing.assert_allclose(rain_of(study_file, "radar"), rain, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "pairs", "raw", "share"), [("emilia", 2459, 1.42, 0.77), ("gothenburg", 406, 2.01, 0.76)]
)
def test_real_samples_give_the_reference_figures(data, name, pairs, raw, share):
    scores = open_study(name).gauge_scores(
        estimate={"method": "conditional"}, ensemble={"method": "real"}, members=2
    )
    assert scores["wet_pairs"] == pytest.approx(pairs, rel=0.1)
    assert scores["radar_rmse_mm"] == pytest.approx(raw, abs=0.1)
    assert scores["estimate_rmse_mm"] / scores["radar_rmse_mm"] == pytest.approx(share, abs=0.04)
