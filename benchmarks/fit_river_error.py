"""Fits the default error of a river model, for rivers with little or no record, and writes it into the engine.

Three real rivers are each run with parameters from several short calibrations, and with the default ones. Only
the years that the benchmark fits on are used, and the Cance is not, so no scored flow enters the default.

    PYTHONPATH=tests python benchmarks/fit_river_error.py
"""

import json
from importlib.resources import files

import numpy as np
import pandas as pd

from measure import real_data
from rainspread.water.rivers import calibration
from rainspread.water.rivers.error_fitting import Replay, fit_error
from rainspread.water.rivers.forcing import forcing_of, measured_flow
from rainspread.water.rivers.models import PDM, vector_of
from rainspread.water.rivers.snow import SnowOptions
from rainspread.water.site_rain import joined, site_rain
from support.river_records import HOUR, RECORDS, catchment_of

YEARS = 3
SEASON = pd.Timedelta(days=60)


def replays(name):
    catchment = catchment_of(real_data(), name).known_at(pd.Timestamp(RECORDS[name].fitted_until))
    series = catchment.series["rain_mm"][-YEARS * 8760 :]
    rain = joined(site_rain(series.to_numpy()[:, None], series.index, HOUR, [name]))
    forcing, _ = forcing_of(catchment, [catchment], rain, snow=SnowOptions())
    measured = pd.Series(measured_flow(catchment, series.index, HOUR), series.index)
    brief = calibration.CalibrationOptions(runs=2000)
    yield Replay.of(PDM, forcing, vector_of(PDM.options())[None], measured.to_numpy(), settled(measured), 1.0)
    for start in pd.date_range(series.index[0], periods=4, freq="91D"):
        season = measured[start : start + SEASON]
        if season.count() > len(season) / 2:
            own, _ = forcing_of(catchment, [catchment], rain.sel(time=season.index), snow=SnowOptions())
            best = calibration._search(PDM, PDM.options(), own, season, brief, catchment)[1][:1]
            counted = settled(measured) & (series.index > start + SEASON)
            yield Replay.of(PDM, forcing, best, measured.to_numpy(), counted, 1.0)


def settled(measured):
    """Without the first months, in which the stores settle."""
    return np.arange(len(measured)) > 2000


if __name__ == "__main__":
    fitted = fit_error([replay for name in RECORDS for replay in replays(name)], None)
    tables = fitted.model_dump(mode="json", exclude={"highest_mm_h", "wettest_mm"})
    lines = [f" {json.dumps(name)}: {json.dumps(table)}" for name, table in tables.items()]
    (files("rainspread.water.rivers") / "default_error.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
