"""What cannot be rain or a river is named, with its likely cause. Real floods pass."""

import json

import numpy as np
import pandas as pd
import pytest

from rainspread import draft_study, inspect_file
from rainspread.model.water_systems import Sewer
from rainspread.read.physics import series_warnings
from rainspread.read.study.file import StudyFile
from rainspread.read.study.water_spec import CatchmentSpec
from rainspread.read.water.series import read_series
from rainspread.read.water.swmm import parse_swmm
from rainspread.water.groundwater.wells import fit_well
from rainspread.water.sewers.simulation import simulate_sewer
from rainspread.water.site_rain import site_rain
from support.files import saved

DAYS = pd.date_range("2024-01-01", periods=200, name="date")
RAIN = np.random.default_rng(0).gamma(0.3, 10, 200).round(1)


def table(**columns):
    return pd.DataFrame(columns, DAYS).to_csv()


@pytest.mark.parametrize(
    ("values", "keys", "cause"),
    [
        (RAIN, {}, None),
        (RAIN * 254, {}, "Check its unit"),
        (np.where(np.arange(200) == 9, 8888, RAIN), {}, "8,888 mm is probably a code"),
        (RAIN.cumsum() / 10, {"readings": "steps"}, "running total"),
    ],
)
def test_a_gauge_beyond_the_worlds_records_or_only_rising(tmp_path, values, keys, cause):
    warnings = inspect_file(saved(tmp_path, table(rain_mm=values)), **keys)["warnings"]
    assert cause in warnings[0] if cause else not warnings


@pytest.mark.parametrize(
    ("factor", "cause"), [(1, None), (1000, "in l/s"), (35.3, "cubic feet"), (1e-3, "m3/s and not l/s")]
)
def test_flow_against_the_catchments_rain_on_the_page_and_in_check(tmp_path, command, factor, cause):
    saved(tmp_path, table(rain_mm=RAIN, flow_m3s=1.4 * factor), "brook.csv")
    draft = draft_study(tmp_path, {"catchments.area_km2": "100", "catchments.timezone": "UTC"})
    assert cause in draft.warnings[0] if cause else not draft.warnings
    assert json.loads(command("check", draft.save(), "--json")[1])["warnings"] == draft.warnings


def test_the_ahrs_flood_of_2021_is_believed(data):
    columns, units = {"flow": "dis_ref", "rain": "ppt"}, {"flow": "m3/s", "rain": "mm", "pet": "mm"}
    spec = CatchmentSpec(name="Ahr", area_km2=747.3, columns=columns, units=units)
    series, _ = read_series([data / "ahr/hbv_input_data_10420.csv.zip"], spec)
    assert series["flow_m3s"].max() == 1180
    for days in (slice(None), slice("2021-07-13", "2021-07-16"), slice("2021-07-15", "2021-07-15")):
        assert not series_warnings("Ahr", {key: values[days] for key, values in series.items()}, 747.3)
    assert inspect_file(data / "ahr/Altenahr_shape.csv")["area_km2"] == pytest.approx(747.3, rel=0.01)


def test_init_names_the_fault_of_the_file_that_a_key_was_meant_for(study_file, command):
    for path in study_file.parent.iterdir():
        if path.name != "radar.nc":
            path.unlink()
    saved(study_file.parent, "time,rain\n2024-06-01 12:00,1\n2024-06-01 13:00,1,7\n2024-06-01 14:00,0")
    code, _, error = command("init", study_file.parent, "--set", "gauges.units=mm")
    assert code and "line 3 has more cells" in error


@pytest.mark.slow
def test_a_southern_well_has_its_summer_in_january(town_file):
    series = pd.read_csv(town_file.with_name("daily.csv"), comment="#").drop(columns="pet_mm")
    saved(town_file.parent, series.to_csv(index=False), "well.csv")
    town_file.write_text('[[wells]]\nname = "Well"\nseries = "well.csv"\nlatitude = -35')
    fit = fit_well(StudyFile.open(town_file).load().systems.wells["Well"]())
    by_month = pd.Series(fit.pet, fit.recorded_rain.index.month).groupby(level=0).mean()
    assert by_month[1] > 3 > 0.5 > by_month[7]


MODEL = "[OPTIONS]\nFLOW_UNITS CMS\n[SUBCATCHMENTS]\nWest Town Mill 25 60 900 1 0\n"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            "[TIMESERIES]\nUp 03/01/2019 00:00 0.3\n[INFLOWS]\nMill FLOW Up",
            "'Up' (the inflow at Mill; 03/01/2019",
        ),
        (
            "[TIMESERIES]\nTide 0:00 1\n[OUTFALLS]\nSea 0 TIMESERIES Tide",
            "study's start: 'Tide' (the stage at Sea)",
        ),
        (
            "[TIMESERIES]\nSun JAN-01-2010 0 3\n[EVAPORATION]\nTIMESERIES Sun",
            "'Sun' (evaporation; JAN-01-2010",
        ),
        (
            "[CONTROLS]\nRULE works\nIF SIMULATION DATE > 01/02/2010\nTHEN PUMP P STATUS = OFF",
            "otherwise: 'works'",
        ),
        ("[CONTROLS]\nRULE wet\nIF GAGE Town INTENSITY > 5\nTHEN PUMP P STATUS = OFF", "mean rain: 'wet'"),
        ("[ADJUSTMENTS]\nRAINFALL" + " 1.4" * 12, "factors on rainfall"),
        ("[FILES]\nUSE HOTSTART warm.hsf", "starts from 'warm.hsf'"),
    ],
)
def test_what_is_tied_to_a_sewer_models_dates_or_rain_gets_a_note(more, words):
    model = parse_swmm(MODEL + more, "a.inp", lambda _: b"")
    assert words in " ".join(map(str, model.notes)) and "RAINFALL" not in model.text


SEWER = (
    "[OPTIONS]\nFLOW_UNITS CMS\nFLOW_ROUTING KINWAVE\n[RAINGAGES]\nTown VOLUME 1:00 1 TIMESERIES Design\n"
    "[JUNCTIONS]\nMill 46 3\n[OUTFALLS]\nRiver 43 FREE\n[CONDUITS]\nLower Mill River 500 0.013 0 0\n"
    "[XSECTIONS]\nLower CIRCULAR 0.9 0 0 0\n"
)


def outflow_under(text, mm):
    hours = pd.date_range("2024-06-01 01:00", periods=len(mm), freq="h")
    rain = site_rain(np.reshape(mm, (1, -1, 1)).astype(float), hours, pd.Timedelta("1h"), ["Mill"])
    return simulate_sewer(Sewer("Town", parse_swmm(text, "a.inp"), None, None, "UTC"), rain).data["outflow"][
        0
    ]


@pytest.mark.slow
def test_a_sanitary_sewer_runs_on_its_unit_hydrographs():
    more = "[HYDROGRAPHS]\nUH Town\nUH All Short 0.05 1 2\n[RDII]\nMill UH 50"
    outflow = outflow_under(SEWER + more, [10, 0, 0, 0, 0, 0])
    # A twentieth of 10 mm on 50 ha.
    assert float(outflow.sum()) * outflow.attrs["step_seconds"] == pytest.approx(250, rel=0.03)


@pytest.mark.slow
def test_a_rule_on_the_models_own_gauge_follows_the_studys_rain():
    more = (
        "[SUBCATCHMENTS]\nWest Town River 0.0001 0 1 1 0\n[DWF]\nMill FLOW 0.1\n[CONTROLS]\nRULE wet\n"
        "IF GAGE Town INTENSITY > 5\nTHEN CONDUIT Lower STATUS = CLOSED\nELSE CONDUIT Lower STATUS = OPEN"
    )
    outflow = outflow_under(SEWER.replace("KINWAVE", "DYNWAVE") + more, [1, 10, 0, 0])
    np.testing.assert_allclose(outflow[[2, 6, 14]], [0.1, 0, 0.1], atol=0.01)
