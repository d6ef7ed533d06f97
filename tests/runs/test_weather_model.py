"""A study with a weather model, through what users call."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainspread import InputError, open_study
from rainspread.runs.drafting import draft_study

pytestmark = pytest.mark.slow


def write_run(study_file, *, east=0.0, rate=6.0):
    """Steady rain for 30 hours, from three hours before the radar's last scan."""
    observed = open_study(study_file)._source.load()
    grid, origin = observed.radar.grid, observed.radar.times[-1]
    lon, lat = grid.unproject(grid.x.mean(), grid.y.mean())
    issued, axis = origin.floor("h") - pd.Timedelta("3h"), np.linspace(-1, 1, 21)
    totals = rate * np.arange(1, 31)[:, None, None] * np.ones((21, 21), "f4")
    coords = {
        "time": issued + pd.to_timedelta(np.arange(1, 31), "h"),
        "forecast_reference_time": issued,
        "lat": lat + axis,
        "lon": lon + east + axis,
    }
    run = xr.Dataset({"tp": (("time", "lat", "lon"), totals, {"units": "mm"})}, coords)
    run.to_netcdf(study_file.with_name("run.nc"))
    study_file.write_text(study_file.read_text() + '\n[weather_model]\nfiles = "run.nc"\n')
    return origin


def test_a_run_is_drafted_into_a_study_and_forecasts_a_day(study_file):
    origin = write_run(study_file)
    rain = open_study(study_file).nowcast(method="blended", origin=origin, lead="24h", totals="6h", members=8)
    assert rain.sizes["time"] == 4
    assert 15 < rain["rain"].isel(time=-1).mean() < 50
    assert "run is that of" in rain.attrs["notes"]
    with pytest.raises(InputError, match="6h or less"):
        open_study(study_file).nowcast(lead="24h")
    draft = draft_study(study_file.parent)
    assert draft.document["weather_model"] == {"files": "run.nc"}
    assert "weather_model.delay" in [question.key for question in draft.questions]


def test_check_refuses_a_model_of_another_place(study_file):
    write_run(study_file, east=60)
    with pytest.raises(InputError, match="share no place"):
        open_study(study_file).check()
