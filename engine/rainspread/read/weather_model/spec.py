"""What a study file may say under [weather_model]."""

import re
from typing import Annotated, Any, ClassVar, Literal

import pandas as pd
from pydantic import Field, PlainSerializer, PlainValidator

from rainspread.model.times import HOUR, Duration, format_duration, parse_duration
from rainspread.read.study.spec_types import Crs, Paths, TableSpec


def _duration_or_zero(value: Any) -> pd.Timedelta:
    return pd.Timedelta(0) if re.fullmatch(r"0+ ?[a-z]*", str(value)) else parse_duration(value)


Delay = Annotated[pd.Timedelta, PlainValidator(_duration_or_zero), PlainSerializer(format_duration)]


class WeatherModelSpec(TableSpec):
    section: ClassVar[str] = "weather_model"

    files: Paths = Field(min_length=1)
    variable: str | None = None
    units: str | None = None
    totals: Literal["running", "steps"] | None = None
    crs: Crs | None = None
    delay: Delay = 2 * HOUR
    max_age: Duration = 24 * HOUR
    simulated: bool = False
