"""Units of rain, however they are spelt."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rainspread.model.times import HOUR
from rainspread.numerics.reflectivity import ZR
from rainspread.read.faults import Question

_MILLIMETRES = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "l/m2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_DBZ_CODES = -200
_ROUNDING = 1e-6
_FILL_VALUES = 1e9
"""From here up, as 9.999e20 is, a value is a code in any unit."""
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
_WORDS = {
    r"tenths?( of)?( an?)? ": "0.1",
    r"hundredths?( of)?( an?)? ": "0.01",
    r"(?<=\d),(?=\d)": ".",
    r"centimet(re|er)s?": "cm",
    r"millimet(re|er)s?": "mm",
    r"met(re|er)s?": "m",
    r"inch(es)?|\"": "in",
    r"h(ou)?rs?": "h",
    r"days?": "d",
    r"minutes?": "min",
    r"sec(onds?)?": "s",
    r"per": "/",
    r"[⁻−]": "-",
    r"[\s*^{}()\[\]·_]|(?<=[a-z])\.": "",
}
_UNIT = re.compile(
    rf"(?P<scale>\d*\.?\d+|1/\d+)?(?P<length>{'|'.join(_MILLIMETRES)})"
    rf"(?:/(?P<count>\d*)(?P<per>{'|'.join(_HOURS)})|(?P<inverse>{'|'.join(_HOURS)})-1)?"
)


@dataclass(frozen=True)
class RainUnit:
    kind: Literal["rate", "depth", "reflectivity"]
    factor: float = 1.0
    """To mm/h for a rate, to mm for a depth."""

    def to_rate(self, values: np.ndarray, step: pd.Timedelta, zr: ZR = ZR()) -> np.ndarray:
        """mm/h. A negative amount of rain is a code for 'unknown'."""
        values = np.where(values < _FILL_VALUES, values, np.nan)
        if self.kind == "reflectivity":
            return zr.rain_rate(
                np.where(values > _DBZ_CODES, values, np.where(np.isneginf(values), values, np.nan))
            )
        factor = self.factor * (HOUR / step if self.kind == "depth" else 1)
        return np.where((values > -_ROUNDING) & np.isfinite(values), np.maximum(values, 0) * factor, np.nan)

    def to_depth(self, values: np.ndarray, step: pd.Timedelta) -> np.ndarray:
        return self.to_rate(values, step) * (step / HOUR)


def parse_unit(text: str | None, *, source: object, table: str) -> RainUnit:
    """`table` is the study file's table in which the user can state the unit."""
    remedy = f'Set units under [{table}] to what the values are, such as "mm", "mm/h", "in" or "0.1 mm"'
    if not text:
        raise _asked(Question(source, "it does not say what unit the rain is in", remedy), table)
    spelt = unicodedata.normalize("NFKC", text).lower()
    for pattern, short in _WORDS.items():
        spelt = re.sub(pattern, short, spelt)
    if spelt in ("dbz", "db") and table not in ("gauges", "weather_model"):
        return RainUnit("reflectivity")
    if not (match := _UNIT.fullmatch(spelt)):
        raise _asked(Question(source, f"unknown unit '{text}'", remedy), table)
    numerator, _, denominator = (match["scale"] or "1").partition("/")
    millimetres = _MILLIMETRES[match["length"]] * float(numerator) / max(float(denominator or 1), 1)
    if per := match["per"] or match["inverse"]:
        return RainUnit("rate", millimetres / _HOURS[per] / max(int(match["count"] or 1), 1))
    return RainUnit("depth", millimetres)


def same_unit(first: str, second: str) -> bool:
    try:
        own, other = (parse_unit(text, source="", table="radar") for text in (first, second))
    except Question:
        return False
    return own.kind == other.kind and math.isclose(own.factor, other.factor)


def is_rain_unit(text: str) -> bool:
    try:
        parse_unit(text, source="", table="gauges")
    except Question:
        return False
    return True


def _asked(question: Question, table: str) -> Question:
    whose = {"gauges": "the gauges' readings", "weather_model": "the weather model's values"}.get(table)
    choices = ["mm", "mm/h", "0.1 mm", "in", "0.01 in", *([] if whose else ["dBZ"])]
    whose = whose or "the radar's values"
    return question.asking(f"{table}.units", f"What unit are {whose} in?", choices, open_ended=True)
