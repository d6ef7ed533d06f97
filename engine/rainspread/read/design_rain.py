"""A depth-duration-frequency table: durations down, and return periods in years across."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.times import parse_duration
from rainspread.read.faults import on_disk
from rainspread.read.tables.text import decode

_LAYOUT = "Head the columns duration,2,10,100 (years), and start each row with a duration such as 15min or 1h"
_MOST_BYTES = 20_000
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_DURATION_UNIT = re.compile(r"(?i)(?<![a-z])(min|minutes?|h|hours?|d|days?)(?![a-z])")


def read_design_rain(path: Path) -> pd.DataFrame:
    """Depths in mm. The index is of durations and the columns are return periods, both ascending."""
    with on_disk(path):
        lines = [line for line in decode(path).splitlines() if line.strip(" ,;\t") and line[0] != "#"]
    if len(lines) < 2:
        raise InputError(path, "it holds no table", _LAYOUT)
    try:
        (corner, *headings), *rows = csv.reader(
            lines, delimiter=max(";\t,", key=lambda mark: mark in lines[0])
        )
        headings = [heading for heading in headings if heading.strip()]
        unit = _DURATION_UNIT.search(corner.replace("_", " "))
        years = [_number(_NUMBER.findall(heading)[0]) for heading in headings]
        durations = [_duration(row[0], unit[1] if unit else "") for row in rows]
        depths = [[_number(cell) for cell in row[1 : len(years) + 1]] for row in rows]
        table = pd.DataFrame(depths, pd.TimedeltaIndex(durations), years).sort_index().sort_index(axis=1)
    except (ValueError, IndexError, csv.Error):
        raise InputError(path, "it is not a depth-duration-frequency table", _LAYOUT) from None
    if len(years) < 2 or min(years) <= 0 or table.index.has_duplicates or table.columns.has_duplicates:
        raise InputError(path, "it needs two or more return periods, and each duration once", _LAYOUT)
    values = table.to_numpy()
    if not (
        (values > 0).all() and (np.diff(values, axis=1) > 0).all() and (np.diff(values, axis=0) >= 0).all()
    ):
        cause = "its values do not grow with both duration and return period"
        raise InputError(path, cause, "Give depths in mm, and not intensities")
    return table


def is_design_rain(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".txt", ".tsv") or path.stat().st_size > _MOST_BYTES:
        return False
    try:
        read_design_rain(path)
    except InputError:
        return False
    return True


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _duration(text: str, unit: str) -> pd.Timedelta:
    text = text.strip().replace(",", ".")
    return parse_duration(text + unit if _NUMBER.fullmatch(text) else text)
