"""A table's unit, quantity, time, interval and flags come from what it says, or are asked for."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from rainspread import InputError, inspect_file
from rainspread.read.faults import Question
from rainspread.read.study.water_spec import CatchmentSpec, WellSpec
from rainspread.read.water.outlines import read_outline
from rainspread.read.water.series import read_heads, read_series
from support.files import gauge_series, saved

RAIN = [0, 0, 0.2, 1.4, 3.0, 0.6, 0, 0]
DAYS = pd.date_range("2024-06-21", periods=8)
HOURS = pd.date_range("2024-06-21 01:00", periods=8, freq="h")
EA = "http://environment.data.gov.uk/hydrology/id/measures/1cdd-48"


def rows(header, line, times=DAYS, values=RAIN):
    return "\n".join([header, *(line.format(t=t, v=v) for t, v in zip(times, values, strict=True))]).strip(
        "\n"
    )


def flows(header, line):
    return rows(header, line, values=[2000] * 7 + [5000])


def series_of(tmp_path, text, **keys):
    spec = CatchmentSpec(name="Brook", area_km2=100, **keys)
    series, notes = read_series([saved(tmp_path, text)], spec, area_km2=100)
    return series, " ".join(map(str, notes))


def lone_gauge(tmp_path, text, **keys):
    series, notes = gauge_series(saved(tmp_path, text), **keys)
    (only,) = series.values()
    return only, notes


FLOWS = {
    "French header": (flows('"Date (TU)","Valeur (en l/s)","Statut"', "{t:%F},{v},16"), {}, 5),
    "named French header": (flows("date,Valeur (en l/s)", "{t:%F},{v}"), {"flow": "Valeur (en l/s)"}, 5),
    "HydroPortail": (flows("Date (TU),Valeur (en l/s),Qualification", "{t:%FT%T}.000Z,{v},20"), {}, 5),
    "USGS code": (flows("datetime,site_no,00060_Mean,00060_Mean_cd", "{t}+00:00,0999,{v},A"), {}, 141.584),
    "USGS's second series": (
        flows("agency_cd\tsite_no\tdatetime\t1_00060_00003\t2_00060_00003", "USGS\t0999\t{t:%F}\t5\t{v}"),
        {"flow": "2_00060_00003"},
        141.584,
    ),
    "USGS's rows": (
        flows(
            "monitoring_location_id,parameter_code,statistic_id,time,value", "USGS-09,00060,00003,{t:%F},{v}"
        ),
        {},
        141.584,
    ),
    "Hub'Eau": (
        flows(
            "code_station;date_obs_elab;resultat_obs_elab;date_prod;longitude;latitude;grandeur_hydro_elab",
            "Z9;{t:%F};{v};2025-01-{t:%d}T21:45:07Z;5.3;46.1;QmnJ",
        ),
        {},
        5,
    ),
    "date of filing": (flows("date_obs;Q (l/s);date_prod", "{t:%F};{v};2025-01-{t:%d}T21:45:07Z"), {}, 5),
    "column of units": (flows("date,value,unit", "{t:%F},{v},l/s"), {}, 5),
    "rows of parameters": (
        flows("date,parameter,value,unit", "{t:%F},Discharge,{v},l/s\n{t:%F},Water temperature,9,C"),
        {},
        5,
    ),
    "KiWIS": (
        flows(
            "#parametertype_name;Water Course Discharge\n#ts_unitsymbol;cumec\n#Timestamp;Value;Quality Code",
            "{t:%F};{v};10",
        ),
        {},
        5000,
    ),
    "unit in a site's header": (flows("date,Mill weir (m3/s)", "{t:%F},{v}"), {}, 5000),
}


@pytest.mark.parametrize(("text", "columns", "peak"), FLOWS.values(), ids=FLOWS)
def test_a_flow_is_in_its_own_unit_on_its_own_day_and_is_no_rain(tmp_path, text, columns, peak):
    flow = series_of(tmp_path, text, columns=columns)[0]["flow_m3s"]
    assert flow.max() == pytest.approx(peak, rel=1e-5) and flow.idxmax() == pd.Timestamp("2024-06-29")
    assert inspect_file(tmp_path / "gauges.csv", columns=columns)["kind"] == "series"
    with pytest.raises(InputError, match="holds no rain"):
        gauge_series(tmp_path / "gauges.csv", units="mm")


@pytest.mark.parametrize(
    ("text", "keys", "key", "first"),
    [
        (flows("date,Q_weir", "{t:%F},{v}"), {"columns": {"flow": "Q_weir"}}, "units.flow", "m3/s"),
        (flows("", "09999000 {t:%Y %m %d}   {v}.00 A"), {}, "units.flow", "m3/s"),
        (FLOWS["USGS's second series"][0], {}, "columns.flow", "1_00060_00003"),
        (flows("sampled,logged,Q (l/s)", "{t:%F},2025-01-{t:%d},{v}"), {}, "time", "sampled"),
    ],
)
def test_what_a_series_leaves_open_is_asked(tmp_path, text, keys, key, first):
    with pytest.raises(Question) as asked:
        series_of(tmp_path, text, **keys)
    assert (asked.value.key, asked.value.choices[0]) == (f"catchments.{key}", first)


def test_the_study_names_the_time_and_a_conflict_of_units_is_told(tmp_path):
    text = flows("sampled,logged,Q (l/s)", "{t:%F},2025-01-{t:%d},{v}")
    series, notes = series_of(tmp_path, text, time="logged", units={"flow": "m3/s"})
    assert series["flow_m3s"]["2025-01-29"] == 5000 and "in l/s; the study's m3/s is used" in notes


def test_levels_are_kept_in_metres(tmp_path):
    levels = series_of(tmp_path, rows("date,Wasserstand [cm]", "{t:%F},{v}", values=range(-10, 70, 10)))[0]
    np.testing.assert_allclose(levels["level_m"], np.arange(-0.1, 0.65, 0.1), atol=1e-9)


@pytest.mark.parametrize(
    ("measure", "head"),
    [
        ("gw-dipped-i-mAOD-qualified", 58),
        ("gw-logged-i-subdaily-mAOD-qualified", 58),
        ("level-groundwater-i-1_h-mBDAT", -58),
    ],
)
def test_environment_agency_groundwater(tmp_path, measure, head):
    path = saved(
        tmp_path,
        rows("measure,dateTime,date,value,quality", f"{EA}-{measure},{{t:%FT09:00}},{{t:%F}},58,Good"),
    )
    assert read_heads([path], WellSpec(name="Well", series="-"))[0].tolist() == [head] * 8
    assert list(inspect_file(path)["series"]) == ["head"]


TOA5 = (
    '"TOA5","Hill"\n"TIMESTAMP","RECORD","BattV_Min","Rain_Tot"\n"TS","RN","Volts","inch"\n"","","Min","Tot"'
)
ZRXP = "#ZRXPVERSION2300|*|\n#SANR99|*|CNAMEN|*|\n#TZUTC+1|*|RINVAL-777|*|CUNITmm|*|\n#LAYOUT(timestamp,value)|*|"
CAMELS = (
    "  41.00\n 300.00\n 100000000\nYear Mnth Day Hr dayl(s) prcp(mm/day) srad(W/m2) tmax(C) tmin(C) vp(Pa)"
)
DWD = "STATIONS_ID;MESS_DATUM;QN;RWS_DAU_10;RWS_10;eor"
GAUGES = {
    "row of units": (rows(TOA5, '"{t}",1,12.6,{v}', HOURS), 25.4, "2024-06-21 05:00"),
    "ZRXP": (rows(ZRXP, "{t:%Y%m%d%H%M%S} {v}", HOURS) + "\n20240621090000 -777", 1, "2024-06-21 04:00"),
    "CAMELS": (
        rows(CAMELS, "{t:%Y %m %d} 12\t5000.00\t{v}\t300.00\t22.00\t11.00\t1200.00"),
        1,
        "2024-06-26",
    ),
    "GHCN": (
        rows(
            "",
            "USC00999999,{t:%Y%m%d},TMAX,222,,,7,0700\nUSC00999999,{t:%Y%m%d},PRCP,{v:.0f},,,7,0700",
            values=np.multiply(RAIN, 10),
        ),
        1,
        "2024-06-25 07:00",
    ),
    "ECA&D": (rows("STAID,SOUID,DATE,RR,Q_RR", "1,7,{t:%Y%m%d},{v},0"), 0.1, "2024-06-26"),
    "DWD before 2000": (
        rows(
            DWD,
            "44;1999{t:%m%d}12{t:%H}0;1;10;{v};eor".replace("12{t:%H}0", "{t:%H%M}"),
            pd.date_range("2024-06-21 12:00", periods=8, freq="10min"),
        ),
        1,
        "1999-06-21 11:40",
    ),
    "starts a second late": (
        rows("from,to,rain_mm", "2024-06-21 {v[0]}:00:01,{t},{v[1]}", HOURS, [*enumerate(RAIN)]),
        1,
        "2024-06-21 05:00",
    ),
    "inclusive ends": (rows("from,to,rain_mm", "{t},{t:%F %H}:59,{v}", HOURS), 1, "2024-06-21 06:00"),
    "units of a wide table": (rows("time,Hill,unit", "{t},{v},in", HOURS), 25.4, "2024-06-21 05:00"),
}


@pytest.mark.parametrize(("text", "mm", "wettest"), GAUGES.values(), ids=GAUGES)
def test_rain_in_each_layout(tmp_path, text, mm, wettest):
    series, _ = lone_gauge(tmp_path, text)
    np.testing.assert_allclose(series, np.multiply(RAIN, mm))
    assert series.idxmax() == pd.Timestamp(wettest)


def test_stations_named_in_rows_over_the_header(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    above = [["District"], [], [None, "Sensor", 91, 92], [None, "Site", 10, 20], ["Begin time", "End time"]]
    for row in above + [[t - pd.Timedelta("1h"), t, v, 2 * v] for t, v in zip(HOURS, RAIN, strict=True)]:
        book.active.append(row)
    book.save(content)
    facts = inspect_file(saved(tmp_path, content.getvalue(), "a.xlsx"), units="in")
    assert facts["totals_mm"] == {"10": 132.08, "20": 264.16}


def test_the_likeliest_column_of_rain_is_offered_first(tmp_path):
    with pytest.raises(Question) as asked:
        lone_gauge(tmp_path, rows("station,time,tmpf,aux,ch2", "A,{t},70,4.5,{v}", HOURS))
    assert asked.value.choices == ("ch2", "aux")


def airport():
    """Inches each 5 minutes and at :51, since the last :51; and the rain of each hour."""
    minutes = pd.date_range("2024-06-21 00:52", "2024-06-21 08:51", freq="min")
    rain = pd.Series(np.random.default_rng(1).integers(0, 2, minutes.size) / 100, minutes)
    so_far = rain.groupby(np.arange(minutes.size) // 60).cumsum().round(2)
    return so_far[(minutes.minute % 5 == 0) | (minutes.minute == 51)], so_far[minutes.minute == 51] * 25.4


def test_an_airports_totals_run_from_its_last_routine_report(tmp_path):
    reports, hourly = airport()
    text = rows("station,valid,tmpf,p01i", "XYZ,{t},70,{v}", reports.index, reports)
    np.testing.assert_allclose(lone_gauge(tmp_path, text)[0], hourly)
    kinds = [f"FM-1{5 if t.minute == 51 else 6},{v}" for t, v in reports.items()]
    text = rows("STATION,DATE,REPORT_TYPE,HourlyPrecipitation", "9,{t},{v}", reports.index, kinds)
    np.testing.assert_allclose(
        lone_gauge(tmp_path, text + "\n9,2024-06-21 23:59:00,SOD,", units="in")[0], hourly
    )


def test_totals_that_reset_each_hour_are_asked_about_and_lose_nothing(tmp_path):
    times = pd.date_range("2024-06-21 00:15", periods=32, freq="15min")
    rain = pd.Series(np.r_[0, 0.1, 0.1, 0.1, np.tile([2, 1, 3, 1], 7)])
    text = rows("time,rain_mm", "{t},{v:.1f}", times, rain.groupby(rain.index // 4).cumsum())
    with pytest.raises(Question, match="fall back by the clock"):
        lone_gauge(tmp_path, text)
    np.testing.assert_allclose(lone_gauge(tmp_path, text, readings="running")[0], rain[1:])


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        (
            rows("ob_end_time,id,ob_hour_count,version_num,prcp_amt", "{t},9,1,1,{v}", HOURS)
            + "\n2024-06-21 08:00:00,9,12,1,5.2\n2024-06-21 05:00:00,9,1,0,77",
            RAIN,
            "1 total of times that others cover",
        ),
        (
            "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;RS_01\n4;200506011101;200506011103;0.00\n"
            "4;200506011104;200506011104;0.50\n4;200506011105;200506011106;0.20",
            [0, 0, 0, 0.5, 0.2, 0.2],
            "",
        ),
        (
            "start,end,rain_mm\n2024-06-21 00:00,2024-06-21 03:00,0\n2024-06-21 03:00,2024-06-21 04:00,2\n"
            "2024-06-21 04:00,2024-06-21 05:00,1",
            [0, 0, 0, 2, 1],
            "step of 1h",
        ),
        (rows("start,end,rain_mm", "2024-06-21 00:00,{t},{v:.1f}", HOURS, np.cumsum(RAIN)), RAIN, ""),
        (
            rows("time,period (h),rain (mm/h)", "{t},1,{v}", HOURS[::3], [1, 0, 2]),
            [1, *[np.nan] * 2, 0, *[np.nan] * 2, 2],
            "",
        ),
    ],
    ids=["MIDAS", "DWD's runs", "dry span", "one start", "every third hour"],
)
def test_a_rows_own_interval_counts(tmp_path, text, expected, note):
    series, notes = lone_gauge(tmp_path, text)
    np.testing.assert_allclose(series, expected, atol=1e-6)
    assert note in notes


@pytest.mark.parametrize(
    ("header", "line", "good", "bad"),
    [
        ("measure,dateTime,value,quality", EA + "-rainfall-t-86400-mm-qualified,{t},{v}", "Good", "Suspect"),
        ("time,rain_mm,type", "{t},{v}", "observed", "forecast"),
        ("time,rain_mm,rain_flag", "{t},{v}", "", "bad value"),
        ("SOUID,DATE,RR,Q_RR", "1,{t:%Y%m%d},{v}", "0", "1"),
    ],
)
def test_a_publishers_flag_is_heeded_unless_the_study_says_otherwise(tmp_path, header, line, good, bad):
    text = rows(header, line, DAYS, [f"{v},{bad if v == 3 else good}" for v in RAIN])
    series, notes = lone_gauge(tmp_path, text)
    assert np.isnan(series).tolist() == [v == 3 for v in RAIN] and f"flagged {bad}" in notes
    assert lone_gauge(tmp_path, text, bad_flags=[])[0].notna().all()


def test_unknown_flags_are_told_and_can_be_named(tmp_path):
    text = rows("time,rain_mm,Quality Code", "{t},{v}", HOURS, [f"{v},{210 if v == 3 else 10}" for v in RAIN])
    assert "10, 210 under 'Quality Code' are not known" in lone_gauge(tmp_path, text)[1]
    assert lone_gauge(tmp_path, text, bad_flags=[210])[0].sum() == pytest.approx(2.2)


def test_gauges_in_netcdf_heed_ranges_flags_and_quantities(tmp_path):
    about = {"units": "mm", "valid_max": 100.0, "ancillary_variables": "qc"}
    flags = {"flag_masks": [1, 2], "flag_meanings": "heated suspect"}
    held = {
        "rain": ("time", [1, 250, 2, 3.0, 0, 0, 0, 0], about),
        "qc": ("time", [1, 0, 3, 0, 0, 0, 0, 0], flags),
    }
    xr.Dataset(held, {"time": HOURS}).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_allclose(gauge_series(tmp_path / "a.nc")[0]["a"][:4], [1, np.nan, np.nan, 3])
    level = {"h": ("time", [1.0] * 4, {"units": "m", "long_name": "water level"})}
    xr.Dataset(level, {"time": HOURS[:4]}).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="no rain, only h"):
        gauge_series(tmp_path / "b.nc")


SQUARE, HOLE = (
    [(7, 50), (8, 50), (8, 51), (7, 51), (7, 50)],
    [(7.2, 50.2), (7.7, 50.2), (7.7, 50.7), (7.2, 50.7)],
)


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat\n" + "\n".join(f"{x},{y}" for x, y in SQUARE + HOLE),
        "name,lat,lon\n" + "\n".join(f"Brook,{y},{x}" for x, y in SQUARE + HOLE) + "\nB,1,1\nB,1,2\nB,2,2",
        '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><name>Brook</name><Polygon>'
        + "".join(
            f"<{side}BoundaryIs><LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in ring)}"
            f"</coordinates></LinearRing></{side}BoundaryIs>"
            for side, ring in (("outer", SQUARE), ("inner", HOLE))
        )
        + "</Polygon></Placemark></kml>",
    ],
    ids=["points", "named points", "KML"],
)
def test_outlines_as_points_and_as_kml(tmp_path, text):
    assert read_outline(path := saved(tmp_path, text), "Brook")[0].area == pytest.approx(0.75)
    assert inspect_file(path)["kind"] == "outline"
