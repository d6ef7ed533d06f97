"""Agencies' gauge and flow tables: the real files against pandas, and made-up rows of their other products."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainspread import InputError, inspect_file
from rainspread.read.faults import Question
from rainspread.read.study.water_spec import CatchmentSpec, WellSpec
from rainspread.read.water.series import read_heads, read_series
from support.files import gauge_series, saved


def only(path, **keys):
    (series,) = gauge_series(path, **keys)[0].values()
    return series


def agrees(found, values, ends):
    expected = pd.Series(np.asarray(values, float), pd.DatetimeIndex(ends)).dropna()
    pd.testing.assert_series_equal(
        found.dropna(), expected, check_freq=False, check_names=False, check_index_type=False
    )


@pytest.mark.parametrize("name", ["Bacup", "Gorple", "Gorpley"])
def test_environment_agency(data, name):
    rows = pd.read_csv(path := data / f"formats/gauge_ea/{name}-rainfall-15min-Qualified.csv")
    # The study's words on its other files change nothing here.
    series, _ = gauge_series(path, timezone="Europe/London", units="in", stamp="start")
    agrees(series[name], rows["value"], rows["dateTime"])


def test_a_river_level_is_no_rain(data):
    with pytest.raises(InputError, match="no rain, only level"):
        gauge_series(data / "formats/gauge_ea/Mytholmroyd-level-15min-Qualified.csv")


def test_knmi(data):
    rows = pd.read_csv(
        path := data / "formats/gauge_knmi/uurgeg_260_1991-2000.txt", skiprows=31, skipinitialspace=True
    )
    ends = pd.to_datetime(rows["YYYYMMDD"].astype(str), format="%Y%m%d") + pd.to_timedelta(rows["HH"], "h")
    agrees(only(path), rows["RH"].clip(lower=0) / 10, ends)
    rows = pd.read_csv(
        path := data / "formats/gauge_knmi/neerslaggeg_ESBEEK_831.txt", skiprows=23, skipinitialspace=True
    )
    agrees(
        only(path),
        rows["RD"] / 10,
        pd.to_datetime(rows["YYYYMMDD"].astype(str), format="%Y%m%d") + pd.Timedelta("8h"),
    )


def test_bom_days_end_at_nine_in_sydney(data):
    rows = pd.read_csv(path := data / "formats/gauge_bom/IDCJAC0009_066062_2020_Data.csv")
    ends = pd.to_datetime(rows[["Year", "Month", "Day"]]) + pd.Timedelta(hours=9 - 10)
    agrees(gauge_series(path)[0]["066062"], rows["Rainfall amount (millimetres)"], ends)


def test_dwd(data):
    facts = inspect_file(data / "formats/gauge_dwd/tageswerte_KL_00011_akt.zip")
    assert facts["totals_mm"] == {} and "no reading: 00011" in facts["notes"][0]
    places = inspect_file(data / "formats/gauge_dwd/RR_Stundenwerte_Beschreibung_Stationen.txt")["places"]
    assert len(places) == 1439 and places["00029"] == [10.9101, 49.7175]


@pytest.mark.parametrize(
    ("name", "tips", "minute", "in_it"),
    [
        ("2010_h01st_prcp.csv", 81026 - 79569, "2009-05-19 23:13", 1),
        ("20200416_A03_PRCP.csv", 792, "2019-04-10 10:27", 1),
    ],
)
def test_hobo(data, name, tips, minute, in_it):
    series = only(data / "formats/gauge_hobo" / name, tip="0.01 in")
    assert series.sum() == pytest.approx(tips * 0.254) and series[minute] == pytest.approx(in_it * 0.254)


def test_usgs_event_log(data):
    rows = pd.read_csv(path := data / "formats/gauge_usgs/rain.test.rdb", sep="\t", parse_dates=["date"])
    series = only(path)
    wet = rows[rows["gage01"] > 0].groupby("date")["gage01"].sum()
    agrees(series[series > 0], wet * 25.4, wet.index)


def test_opensense(data):
    rows = pd.read_csv(
        path := data / "germany/radolan_rain_gauge_data.csv", encoding="latin-1", dtype={"station_id": str}
    )
    facts = inspect_file(path, step="1h")
    assert facts["totals_mm"] == pytest.approx(
        rows.set_index("station_id")["rainfall_amount"].to_dict(), abs=1e-3
    )
    assert facts["positions"] == 1142
    for name in (
        "gothenburg/openmrg_municp_gauge_8d.nc",
        "gothenburg/openmrg_smhi_gauge_8d.nc",
        "emilia/openrainer_AWS.nc",
    ):
        depth = xr.load_dataarray(data / name, engine="netcdf4")
        series = gauge_series(data / name)[0]
        assert len(series) == depth.notnull().any("time").sum()
        agrees(series[str(depth.id[0].item())], depth.isel(id=0), depth["time"])


@pytest.mark.parametrize(
    ("text", "station", "first_end", "values"),
    [
        (
            "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor\n"
            "  44;2024060123;3;   1.5;1;-999;eor\n"
            "  44;2024060200;3;-999;0;6;eor\n"
            "  44;2024060201;3;0.2;1;6;eor",
            "00044",
            "2024-06-01 23:00",
            [1.5, np.nan, 0.2],
        ),
        (
            "STATIONS_ID;MESS_DATUM;QN;RWS_DAU_10;RWS_10;RWS_IND_10;eor\n44;202406011210;3;10;0.31;1;eor",
            "00044",
            "2024-06-01 12:10",
            [0.31],
        ),
        (
            "STATIONS_ID;MESS_DATUM;QN_4; RSK;RSKF;eor\n11;20240601;3;4.2;6;eor\n11;20240602;3;0.0;0;eor",
            "00011",
            "2024-06-02 05:50",
            [4.2, 0],
        ),
        (
            "# 260  5.180  52.100  1.90  De Bilt\n"
            "# STN,YYYYMMDD,   RH, EV24\n"
            "#\n"
            "  260,20240601,   -1, 30\n"
            "  260,20240602,   52, 20",
            "260",
            "2024-06-02",
            [0, 5.2],
        ),
        (
            "# notes\n"
            "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00045\t1_00045_cd\n"
            "5s\t15s\t20d\t6s\t14n\t10s\n"
            "USGS\t0123\t2024-11-03 01:30\tEDT\t0.10\tP\n"
            "USGS\t0123\t2024-11-03 01:45\tEDT\tEqp\tP\n"
            "USGS\t0123\t2024-11-03 01:00\tEST\t0.20\tP",
            "0123",
            "2024-11-03 05:30",
            [2.54, np.nan, 5.08],
        ),
        (
            "dateTime,measure,value\n"
            "2024-06-01T12:15:00Z,http://x/id/measures/E70-rainfall-tipping_bucket_raingauge-t-15_min-mm,0.4",
            "E70",
            "2024-06-01 12:15",
            [0.4],
        ),
    ],
)
def test_other_products_of_the_agencies(tmp_path, text, station, first_end, values):
    series = gauge_series(saved(tmp_path, text))[0][station]
    assert series.index[0] == pd.Timestamp(first_end)
    np.testing.assert_allclose(series, values)


def series_in(path, **keys):
    return read_series([path], CatchmentSpec(**{"name": "River", "area_km2": 7.2} | keys), area_km2=7.2)[0]


def test_usgs_sites_with_different_columns_are_kept_apart(tmp_path):
    blocks = [
        ("01", "1_00060\t1_00060_cd\t2_00065\t2_00065_cd", "100\tA\t3.5\tA"),
        ("02", "3_00065\t3_00065_cd\t4_00060\t4_00060_cd", "4.5\tA\t200\tA"),
    ]
    text = "".join(
        f"#\nagency_cd\tsite_no\tdatetime\t{columns}\n5s\t15s\t20d\t14n\t10s\t14n\t10s\n"
        + "".join(f"USGS\t{site}\t2024-06-0{day}\t{cells}\n" for day in (1, 2, 3))
        for site, columns, cells in blocks
    )
    with pytest.raises(Question, match="several stations"):
        series_in(saved(tmp_path, text))
    np.testing.assert_allclose(
        series_in(tmp_path / "gauges.csv", station="02")["flow_m3s"], [5.66337] * 3, rtol=1e-5
    )


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("flow_m3s", 2),
        ("Q [l/s]", 2000),
        ("Discharge (m³/s)", 2),
        ("River", 2),
        ("runoff (mm)", 1),
        ("Flow (ML/d)", 172.8),
    ],
)
def test_flow_in_any_unit(tmp_path, header, value):
    path = saved(tmp_path, f"time,{header}\n2024-06-01 01:00,{value}\n2024-06-01 02:00,-999")
    np.testing.assert_allclose(series_in(path)["flow_m3s"], [2, np.nan])


def test_a_flow_with_no_unit_is_asked_about(tmp_path):
    path = saved(tmp_path, "time,flow\n2024-06-01 01:00,5\n2024-06-01 02:00,5")
    with pytest.raises(Question, match="what unit flow"):
        series_in(path)
    assert series_in(path, units={"flow": "l/s"})["flow_m3s"].iloc[0] == 0.005


def test_hupsel_and_the_dutch_well_as_they_are_published(data):
    rows = pd.read_csv(path := data / "hupsel/PEQ_Hupsel.dat", sep=" ")
    series = series_in(path, units=dict.fromkeys(("flow", "rain", "pet"), "mm"))
    ends = pd.to_datetime(rows["date"].astype(str), format="%Y%m%d%H")
    agrees(series["flow_m3s"], rows["Q"] * 2, ends)
    agrees(series["rain_mm"], rows["P"], ends)
    rows = pd.read_csv(path := data / "wells/Netherlands.csv", index_col=0, parse_dates=True)
    agrees(read_heads([path], WellSpec(name="Well", series="-"))[0], rows["head [m]"], rows.index)
    agrees(series_in(path)["rain_mm"], rows["rr [mm/d]"], rows.index + pd.Timedelta("1D"))
