"""Agencies' tables, as data: how each is known, and what its publisher says of its columns.

A pattern is a regular expression. It must match a whole header, as written or as `names.key` spells it.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    """A column of values or, in a layout with a `parameter`, the rows of one parameter."""

    pattern: str
    """It may have the groups `station`, `units`, and `count` and `per` for the step."""
    quantity: str = "rain"
    units: str | None = None
    step: str | None = None
    day_ends_h: float | None = None
    """From a date's midnight to the end of the day that it names."""
    readings: Literal["steps", "running", "tips"] = "steps"
    mez_until: str | None = None
    """Earlier times are an hour ahead of UTC."""
    repeats: bool = False
    """A row's value holds for each step from its first stamp to its last."""
    since_routine_report: bool = False
    """Each value is the total since the last of the reports that come once an hour."""


@dataclass(frozen=True)
class Layout:
    title: str
    needs: tuple[str, ...]
    """Columns that give it away."""
    measures: tuple[Measure, ...]
    """Of several for one quantity, the first that the table has."""
    station: str | None = None
    digits: int = 0
    """Of a station's code, leading zeros included."""
    is_wide: bool = False
    """Each measured column is a station."""
    parameter: str | None = None
    value: str = "value"
    time: str | None = None
    zone: str | None = None
    zones_by_district: tuple[tuple[int, str], ...] = ()
    """By the last district of each zone. A station's number starts with its district."""
    fixes_stamps: bool = True
    """Otherwise the study's `stamp` and `day_ends` hold."""
    days_start_at_stamp: bool = False
    day_ends: str | None = None
    """A column with the time of day, as 0700, at which a date's total was read."""
    missing: tuple[float, ...] = ()
    trace: tuple[float, ...] = ()
    words_are_gaps: bool = False
    flag: str | None = None
    doubtful: str = ""
    """The flags of values that are not to be used."""
    only: tuple[str, str] | None = None
    """A column, and what it holds in the rows that count."""
    ignored: str | None = None
    about: tuple[str, ...] = ()
    """Lines above the header, or the file's name, with the groups `station`, `name`, `alias`, `lon` and `lat`."""
    renames: bool = False
    """A `name` from there is what the station is called."""
    headerless: tuple[str, tuple[str, ...]] | None = None
    """A row's cells, joined by commas, and the names of its columns."""
    remark: str = ""


_EA_STATION = r".*measures/(?P<station>.+?)"
_EA_STEP = r"(?:.*?-)?(?P<count>\d+)(?:_(?P<per>min|h))?"
_EA_HEAD = rf"{_EA_STATION}-(?:gw|level-groundwater)-.*"
_USGS_CODES = (
    ("00045", "rain", "in"),
    ("00060", "flow", "cfs"),
    ("30208", "flow", "m3/s"),
    ("00065", "level", "ft"),
    ("62610", "head", "ft"),
    ("62611", "head", "ft"),
    ("72019", "head", "ft below"),
)
_GHCN_DAY = (
    Measure("PRCP", units="0.1 mm", step="1D"),
    Measure("TMAX", "tmax", "0.1 C"),
    Measure("TMIN", "tmin", "0.1 C"),
)

LAYOUTS = (
    Layout(
        "Environment Agency",
        ("measure", "value"),
        (
            Measure(rf"{_EA_STATION}-rainfall-{_EA_STEP}-mm(-.*)?", units="mm", day_ends_h=33),
            Measure(rf"{_EA_STATION}-(flow|level)-(min|max)-.*", "daily extremes"),
            Measure(rf"{_EA_STATION}-flow-{_EA_STEP}-m3_?s(-.*)?", "flow", "m3/s", day_ends_h=33),
            Measure(rf"{_EA_HEAD}-mBDAT(-.*)?", "head", "m below"),
            Measure(rf"{_EA_HEAD}-m(AOD|ASD)?(-.*)?", "head", "m"),
            Measure(rf"{_EA_STATION}-level-{_EA_STEP}-m(AOD|ASD)?(-.*)?", "level", "m", day_ends_h=33),
        ),
        parameter="measure",
        zone="UTC",
        days_start_at_stamp=True,
        words_are_gaps=True,
        about=(r"(?P<name>.+?)-(rainfall|flow|level|gw)-.*",),
        renames=True,
    ),
    Layout(
        "KNMI",
        ("stn", "yyyymmdd"),
        (
            Measure("rh", units="0.1 mm", step="1h", day_ends_h=24),
            Measure("rd", units="0.1 mm", step="1D", day_ends_h=8),
            Measure("ev24", "pet", "0.1 mm", step="1D", day_ends_h=24),
        ),
        station="stn",
        zone="UTC",
        trace=(-1,),
        about=(
            r"#?\s*(?P<station>\d{3}):?\s+(?P<lon>\d\.\d+)\s+(?P<lat>5\d\.\d+)\s+\S+\s+(?P<name>.+)",
            r"neerslaggeg_(?P<name>.+)_\d+\..*",
        ),
    ),
    Layout(
        "DWD",
        ("stations id", "mess datum( ende)?"),
        (
            Measure("r1", units="mm", step="1h"),
            Measure("rws 10", units="mm", step="10min", mez_until="2000"),
            Measure("rs 05", units="mm", step="5min", mez_until="2000"),
            Measure("rs 01", units="mm", step="1min", mez_until="2000", repeats=True),
            Measure("rsk?", units="mm", step="1D", day_ends_h=29 + 50 / 60),
        ),
        station="stations id",
        digits=5,
        zone="UTC",
        missing=(-999,),
    ),
    Layout(
        "BoM",
        ("bureau of meteorology station number", "day"),
        (Measure("rainfall amount", units="mm", step="1D", day_ends_h=9),),
        station="bureau of meteorology station number",
        digits=6,
        zones_by_district=(
            (13, "Australia/Perth"),
            (15, "Australia/Darwin"),
            (26, "Australia/Adelaide"),
            (45, "Australia/Brisbane"),
            (75, "Australia/Sydney"),
            (90, "Australia/Melbourne"),
            (99, "Australia/Hobart"),
        ),
    ),
    Layout(
        "USGS",
        (r"site no|.*\d{5}( \w+)? cd",),
        # Of daily statistics, only the mean and the sum.
        tuple(
            Measure(rf"(\w*?[_ ])?{code}([_ ](0000[036]|00011|Mean|Sum))?", quantity, units)
            for code, quantity, units in _USGS_CODES
        ),
        station="site no",
        days_start_at_stamp=True,
        words_are_gaps=True,  # Ice, Eqp
        missing=(-999999,),
    ),
    Layout(
        "USGS",
        ("monitoring location id", "parameter code", "value"),
        tuple(Measure(f"0*{int(code)}", quantity, units) for code, quantity, units in _USGS_CODES),
        station="monitoring location id",
        parameter="parameter code",
        time="time",
        only=("statistic id", "0*(3|6|11)?"),
    ),
    Layout(
        "USGS event log",
        ("rainsum",),
        (Measure(r"gage\d\d", units="in", readings="tips"),),
        is_wide=True,
        missing=(-9,),
    ),
    Layout(
        "HOBO",
        ("date.*",),
        (
            Measure(
                r"events?\b(?:[^,]*, *(?P<units>mm|in|inch(es)?)\b.*|.*(LGR S/N|, ).*)", readings="running"
            ),
        ),
        about=(r"Plot Title: *(?P<name>.+)", r"events?\b.*LGR S/N: (?P<alias>\d+).*"),
        renames=True,
    ),
    Layout(
        "ASOS",
        ("valid",),
        (
            Measure("p01i", units="in", step="1h", since_routine_report=True),
            Measure("p01m", units="mm", step="1h", since_routine_report=True),
        ),
        station="station",
    ),
    Layout(
        "NOAA local climatological data",
        ("report type",),
        (Measure("hourly ?precipitation", step="1h", since_routine_report=True),),
        station="station",
        time="date",
        only=("report type", "FM.?15|SY.?MT"),
        words_are_gaps=True,  # 0.12s is suspect
        remark="Its times are local standard time: set timezone to one such as UTC-6.",
    ),
    Layout(
        "GHCN daily",
        ("id", "element", "data value"),
        _GHCN_DAY,
        station="id",
        parameter="element",
        value="data value",
        fixes_stamps=False,
        day_ends="obs time",
        missing=(-9999,),
        flag="q flag",
        doubtful="[A-Z]",
        headerless=(
            r"[A-Z]{2}\w{9},\d{8},[A-Z\d]{4},-?\d+(,.*)?",
            ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"),
        ),
    ),
    Layout(
        "GHCN daily",
        ("station", "date", "prcp attributes"),
        (Measure("prcp", step="1D"),),  # the unit is chosen with the download
        station="station",
        fixes_stamps=False,
        flag="prcp attributes",
        doubtful="[^,]*,[A-Z],.*",
    ),
    Layout(
        "ECA&D",
        ("souid", "q rr"),
        (Measure("rr", units="0.1 mm", step="1D"),),
        station="staid",
        fixes_stamps=False,
        missing=(-9999,),
        flag="q rr",
        doubtful="1|9",
    ),
    Layout(
        "MIDAS",
        ("ob end time", "ob hour count"),
        (Measure("prcp amt", units="mm"),),
        station="id",
        time="ob end time",
        zone="UTC",
        only=("version num", "1"),  # 0 is a reading as it was before its correction
        about=(r"observation_station G (?P<name>.+)", r"location G (?P<lat>-?[\d.]+) (?P<lon>-?[\d.]+)"),
    ),
    Layout(
        "Hub'Eau",
        ("resultat obs( elab)?", "date obs( elab)?"),
        (Measure("Q(mn?J)?", "flow", "l/s"), Measure("H", "level", "mm")),
        station="code station",
        parameter="grandeur hydro( elab)?",
        value="resultat obs( elab)?",
        time="date obs( elab)?",
        flag="code qualification( obs)?",
        doubtful="12",
    ),
    Layout(
        "HydroPortail",
        ("date tu", "qualification"),
        (Measure("valeur en (l|m3) s", "flow"), Measure("valeur en [cm]?m", "level")),
        zone="UTC",
        days_start_at_stamp=True,
        flag="qualification",
        doubtful="12",
    ),
    Layout(
        "CAMELS",
        ("mnth", "dayl s"),
        (Measure("prcp", units="mm"), Measure("tmax", "tmax", "C"), Measure("tmin", "tmin", "C")),
        fixes_stamps=False,
        ignored="hr",  # always 12: a row is a day
    ),
    Layout(
        "CAMELS",
        ("gauge id", "streamflow", "qc flag"),
        (Measure("streamflow", "flow"),),
        station="gauge id",
        fixes_stamps=False,
        missing=(-999,),
        headerless=(
            r"\d{8},\d{4},\d\d,\d\d,-?[\d.]+,(A|A:e|M)",
            ("gauge_id", "year", "month", "day", "streamflow", "qc_flag"),
        ),
    ),
)
