"""What is written opens in other tools, and in Rainspread itself."""

import os
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

from rainspread import open_study
from support.files import radar_in
from support.made import TEMPLATES

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    return open_study(TEMPLATES / "study.toml")


@pytest.mark.parametrize(
    ("result", "variable"), [("ensemble", "rain"), ("nowcast", "rain"), ("flow", "flow")]
)
def test_cdo_reads_the_time_first_layout(study, tmp_path, result, variable):
    if not shutil.which("cdo"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("CDO is not installed")
    make, settings = getattr(study, result), {"members": 3, "lead": "15min"}
    make(out=tmp_path / "a.nc", layout="time-first", **settings).close()
    expected = make(**settings)[variable]
    assert expected.dims[0] == "member"
    words = ["cdo", "-s", "outputf,%g", "-seltimestep,2", f"-selname,{variable}", tmp_path / "a.nc"]
    printed = subprocess.run(words, capture_output=True, check=True, text=True).stdout
    np.testing.assert_allclose(
        np.array(printed.split(), float), expected.isel(time=1).values.ravel(), rtol=1e-4
    )
    written = xr.load_dataset(tmp_path / "a.nc")
    assert written["member"].attrs["standard_name"] == "realization"
    if result == "nowcast":
        assert written["forecast_reference_time"] == np.datetime64(written.attrs["origin"])


def test_an_estimate_with_its_variance_reads_back_from_geotiff(study, tmp_path):
    estimate = study.estimate(method="ked", out=tmp_path / "a.tif")
    radar = radar_in(tmp_path / "a.tif")
    assert "variance" in estimate and list(radar.times) == list(estimate.indexes["time"])
    np.testing.assert_allclose(radar.read(slice(None)) / 4, estimate["rain"], atol=1e-5)


def test_uniform_reports_its_factor_and_its_pairs(study, tmp_path, command):
    printed = command(
        "estimate", TEMPLATES / "study.toml", "--method", "uniform", "--out", tmp_path / "a.nc"
    )[1]
    factor = xr.load_dataset(tmp_path / "a.nc")["rain"].sum() / study.estimate(method="radar")["rain"].sum()
    assert f"Factor: {float(factor):.2f}" in printed and "Pairs used: " in printed
