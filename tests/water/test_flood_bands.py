"""Bands on a planted river, whose model is wrong in known ways."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from rainspread import InputError, open_study, scores
from rainspread.water import PdmParameters, run_pdm
from rainspread.water.later_rain import RainClimate
from rainspread.water.rivers.floods import flood_peaks, split_by_floods
from rainspread.water.rivers.models import PDM, vector_of
from rainspread.water.rivers.site_model import SiteModel
from rainspread.water.rivers.snow import SnowOptions, rain_and_melt
from rainspread.water.site_rain import site_rain
from support.river_records import HOUR, write_study

pytestmark = pytest.mark.slow

ENDS = pd.date_range("2020-01-01 01:00", periods=16_000, freq="h", name="time")
FIT, LATER, ORIGIN = "2020-01-01/2021-01-01", "2021-01-01/2021-10-20", "2021-05-05T06:00"
SAVED = 'parameters = "fit.parameters.json"\n'
CLIMATE = RainClimate(0.12, 1.1, 8.0)


def drawn_rain(members, steps, first=0.0):
    depths = np.full((members, steps + 1, 1), np.nan)
    depths[:, 0] = first
    return CLIMATE.continued(site_rain(depths, ENDS[: steps + 1], HOUR, ["A"]), 1, seed=3).values[:, 1:, 0]


@pytest.fixture(scope="module")
def table():
    """The river gets other rain than the gauge says, by a factor that lasts a day or so."""
    rain = np.append(0, drawn_rain(1, len(ENDS) - 1)[0]).round(2)
    factor = np.exp(lfilter([0.08], [1, -0.96], np.random.default_rng(0).standard_normal(len(ENDS))))
    truth = PdmParameters(cmax=120, b=0.7, k1=3, k2=14, delay_h=2)
    flow = run_pdm((rain * factor)[None], np.full(len(ENDS), 0.05), truth, step_h=1, area_km2=200).flow_m3s[0]
    return pd.DataFrame({"rain_mm": rain, "pet_mm": 0.05, "flow_m3s": flow.round(4)}, ENDS)


@pytest.fixture(scope="module")
def folder(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("river")
    open_study(write_study(table, folder, "A", 200)).calibrate(
        FIT, calibration={"runs": 3000}, out=folder / "fit.nc"
    )
    return folder


@pytest.fixture
def study_of(folder, tmp_path):
    (tmp_path / "fit.parameters.json").write_text((folder / "fit.parameters.json").read_text())
    return lambda table, more=SAVED: open_study(write_study(table, tmp_path, "A", 200, more))


@pytest.mark.parametrize("saved", [SAVED, ""], ids=["calibrated", "uncalibrated"])
def test_the_band_holds_at_every_lead_and_beats_persistence(table, study_of, saved):
    replay = study_of(table, saved).reforecast(LATER, every="5h", flow_lead="24h")
    assert (
        replay["flow"].dims == ("member", "origin", "lead", "site")
        and "rain that fell" in replay.attrs["notes"]
    )
    for hours in (1, 6, 24):
        one = replay.sel(lead=hours * HOUR)
        assert 0.8 < scores.goodness_of_fit(one["flow"], one["measured_flow"], band=0.9).share < 0.97
        persistence = abs(one["measured_flow"] - one["persistence"]).mean()
        assert scores.crps(one["flow"], one["measured_flow"]).mean() < 0.6 * persistence


def test_members_are_smooth_and_leave_from_the_measured_flow(table, study_of):
    origin = table["flow_m3s"]["2021-02":].idxmax() - 6 * HOUR
    flow = study_of(table).flow(origin=str(origin), flow_lead="48h")["flow"].values[..., 0]
    assert flow[:, 0].std() < flow.std(0).max() / 3
    assert np.median(flow[:, 0]) == pytest.approx(table["flow_m3s"][origin + HOUR], rel=0.1)
    assert (
        np.abs(np.diff(flow, 2)).mean() < 3 * table["flow_m3s"][origin:].iloc[:48].diff().diff().abs().mean()
    )


def test_the_band_of_the_rain_that_fell_holds(table, study_of):
    result = study_of(table).flow(period=LATER).squeeze()
    low, high = result["flow_band"].sel(quantile=[0.05, 0.95])
    assert 0.75 < ((low <= result["measured_flow"]) & (result["measured_flow"] <= high)).mean() < 0.97


@pytest.mark.parametrize("saved", [SAVED, ""], ids=["calibrated", "uncalibrated"])
def test_later_flow_moves_no_forecast(table, study_of, saved):
    def forecasts(table):
        study = study_of(table, saved)
        return study.flow(origin=ORIGIN)["flow"], study.reforecast(f"2021-05-01T06:00/{ORIGIN}")["flow"]

    single, replayed = forecasts(table)
    spoilt = forecasts(table.assign(flow_m3s=table["flow_m3s"].where(table.index <= ORIGIN, 999)))
    np.testing.assert_array_equal(spoilt[0], single)
    np.testing.assert_array_equal(spoilt[1], replayed)
    np.testing.assert_allclose(
        replayed.isel(origin=-1), single, rtol=0.05 if saved else 0.1
    )  # its updating began earlier


def test_a_stale_or_missing_gauge_is_said(table, study_of):
    for hours, words in ((6, "6 hours old"), (100, "no recent measured flow")):
        gappy = table.assign(
            flow_m3s=table["flow_m3s"].where(table.index <= pd.Timestamp(ORIGIN) - hours * HOUR)
        )
        result = study_of(gappy).flow(origin=ORIGIN)
        assert words in result.attrs["notes"] and (result["flow"].std("member") > 0).all()


def test_a_flood_beyond_the_fit_gets_a_wider_band_and_a_note(table, study_of):
    period = "2021-05-04/2021-05-08"
    storm = table.assign(
        rain_mm=table["rain_mm"] + 15 * table.index.isin(pd.date_range(ORIGIN, periods=12, freq="h"))
    )
    assert "band is widened" in study_of(storm).flow(period=period).attrs["notes"]
    assert "widened" not in study_of(table.assign(rain_mm=0.0)).flow(period=period).attrs["notes"]


def test_a_fitted_wetness_is_not_carried_to_another_date(table, study_of, tmp_path):
    saved = json.loads((tmp_path / "fit.parameters.json").read_text())
    for values in saved["sites"]["A"]["sets"]:
        values |= {"start_wetness": 1.0, "kg": 100.0, "kb": 100.0, "st": 10.0}
    (tmp_path / "fit.parameters.json").write_text(json.dumps(saved))
    dry = table[ORIGIN:].iloc[:72].assign(rain_mm=0.0)
    result = study_of(dry).flow(parameter_doubt="always", model_error=False)
    assert result["flow"].max() < 8 * dry["flow_m3s"].iloc[0]
    assert "derived from its first measured flow, with a spread" in result.attrs["notes"]


def test_one_parameter_is_changed_in_the_saved_sets(table, study_of):
    study = study_of(table)
    usual, changed = (study.flow(period=LATER, pdm=change) for change in ({}, {"constant_m3s": 2}))
    np.testing.assert_allclose(changed["flow"], usual["flow"] + 2, rtol=0.01)
    assert "constant_m3s = 2" in changed.attrs["notes"]


def test_a_longer_step_is_the_mean_of_the_rains_own_and_keeps_the_peak(study_file):
    study = open_study(study_file)
    fine, coarse = (
        study.flow(
            step=step,
            members=2,
            parameter_doubt="never",
            estimate={"method": "radar"},
            ensemble={"widen": 0.1},
        )
        for step in ("5min", "2h")
    )
    assert coarse["peak_flow"].mean() == pytest.approx(float(fine["flow"].max("time").mean()), rel=0.05)
    assert coarse["flow"].mean() == pytest.approx(float(fine["flow"].mean()), rel=0.05)
    assert "highest mean over a step of 2h" in coarse.attrs["notes"]


def test_the_rain_of_a_flow_forecast_does_not_depend_on_the_maps_lead(study_file):
    study, settings = open_study(study_file), {"origin": "2024-06-01T13:00", "members": 6, "flow_lead": "12h"}
    short, long = (study.flow(lead=lead, **settings)["rain"] for lead in ("15min", "2h"))
    xr.testing.assert_equal(short, long)
    assert short[:, 72:].std("member").max() > 0
    dry = study.flow(lead="15min", later_rain="none", **settings)
    assert dry["rain"][:, 3:].max() == 0 and "what-if" in dry.attrs["notes"]


def test_later_rain_fades_toward_the_climate_that_is_found_again():
    rain = drawn_rain(300, 72, first=5.0)
    assert (
        rain[:, 0].mean() > 3 > rain[:, 8].mean() > rain[:, 48:].mean() == pytest.approx(0.12 * 1.1, rel=0.3)
    )
    record = site_rain(drawn_rain(1, 15_000).T, ENDS[:15_000], HOUR, ["A"])
    assert list(vars(RainClimate.of(record)).values()) == pytest.approx(list(vars(CLIMATE).values()), rel=0.3)


def test_snow_waits_for_the_thaw_and_melts_by_degree_days():
    temperature, snowfall = np.repeat([-8.0, 9.0], 48), np.repeat([[1.0, 0.0]], 48, axis=1)
    water = rain_and_melt(snowfall, temperature, 1.0, SnowOptions(threshold_c=1, melt_mm_day=6))[0]
    np.testing.assert_allclose(water, np.repeat([0, 2, 0], [48, 24, 24]), atol=1e-9)


def test_a_record_is_split_between_its_floods():
    hours = np.arange(3000)
    flow = 1 + sum(
        size * np.exp(-(((hours - at) / 20) ** 2))
        for at, size in ((200, 50), (600, 90), (900, 40), (2500, 3))
    )
    assert flood_peaks(flow, HOUR).tolist() == [200, 600, 900]
    assert ENDS[600] < split_by_floods(flow, ENDS[:3000], HOUR).end < ENDS[900]


def test_a_change_that_no_saved_set_can_take_is_refused():
    saved = SiteModel(PDM, vector_of(PdmParameters(cmin=50))[None], calibrated=True)
    with pytest.raises(InputError, match="fits none"):
        saved.changed({"cmax": 40})
