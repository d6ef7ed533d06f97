"""The time in a file's name."""

import re
from contextlib import suppress
from datetime import datetime

import pandas as pd

from rainspread.read.clock import to_utc
from rainspread.read.faults import Question
from rainspread.read.files.source import Source
from rainspread.read.study.spec import RadarSpec

_DAY = r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
_TO_THE_MINUTE = re.compile(_DAY + r"(?:[-_.T ]|-S)?(\d\d)[-_.:h]?(\d\d)(?:[-_:m]?(\d\d))?(?!\d)")
_TO_THE_HOUR = re.compile(_DAY + r"[-_.T ]?(\d\d)(?!\d)")
_SHORT_YEAR = re.compile(r"(?<!\d)(\d\d)(\d\d)(\d\d)[-_]?(\d\d)(\d\d)(?!\d)")
_TO_THE_DAY = re.compile(_DAY + r"(?!\d)")
_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2}


def minute_in(name: str) -> pd.Timestamp | None:
    """Only a time that cannot be mistaken: a four-digit year, down to the minute."""
    return _first(_TO_THE_MINUTE, name)


def time_from_name(source: Source, spec: RadarSpec) -> tuple[pd.DatetimeIndex, bool]:
    """One stamp in UTC, and whether the name gives only a day."""
    name, whole_day = source.name, False
    if spec.name_time:
        time, whole_day = _as_stated(name, spec.name_time), "%H" not in spec.name_time
    elif (time := minute_in(name)) is None:
        readings = {"%Y%m%d%H": _first(_TO_THE_HOUR, name), "%y%m%d%H%M": _first(_SHORT_YEAR, name)}
        if all(readings.values()):
            cause = f"its name could mean {' or '.join(f'{t:%Y-%m-%d %H:%M}' for t in readings.values())}"
            raise _asked(source, cause, list(readings))
        time = readings["%Y%m%d%H"] or readings["%y%m%d%H%M"]
        if time is None:
            time, whole_day = _first(_TO_THE_DAY, name), True
    if time is None:
        raise _asked(
            source, "neither it nor its name gives a time", ["%Y%m%d%H%M", "%y%j%H%M", "%d%m%Y_%H%M"]
        )
    return to_utc(
        pd.DatetimeIndex([time]),
        spec.timezone,
        source=source,
        section="radar",
        repeated_hour=spec.repeated_hour,
    ), whole_day


def _asked(source: Source, cause: str, choices: list[str]) -> Question:
    remedy = f'Set name_time under [radar] to the way in which names give the time, such as "{choices[0]}"'
    prompt = "How do the radar files' names give the time?"
    return Question(source, cause, remedy).asking("radar.name_time", prompt, choices, open_ended=True)


def _first(pattern: re.Pattern[str], name: str) -> pd.Timestamp | None:
    for match in pattern.finditer(name):
        year, month, day, hour, minute, second = [int(part or 0) for part in (*match.groups(), 0, 0, 0)][:6]
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        with suppress(ValueError):
            if hour == 24 and not minute:
                return pd.Timestamp(year, month, day) + pd.Timedelta(days=1)
            return pd.Timestamp(year, month, day, hour, minute, second)
    return None


def _as_stated(name: str, layout: str) -> pd.Timestamp | None:
    digits = re.sub(r"%(\w)", lambda code: rf"\d{{{_DIGITS.get(code[1], 2)}}}", re.escape(layout))
    for match in re.finditer(rf"(?<!\d)(?=({digits}))", name):
        with suppress(ValueError, re.error):
            return pd.Timestamp(datetime.strptime(match[1], layout)).as_unit("ns")
    return None
