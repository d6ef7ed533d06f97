"""Delimited text as people save it: the encoding, separator, header and decimal mark are worked out."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import listed
from rainspread.read.clock import to_utc

TIME_NAMES = ("time", "datetime", "date_time", "timestamp", "date")
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "---")
_OFFSET = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


@dataclass(frozen=True)
class Table:
    """Cells as text, indexed by their line in the file."""

    path: Path
    cells: pd.DataFrame

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, names: Collection[str]) -> str | None:
        """The column with the first of `names` that any has, in any letter case."""
        by_key = {_key(column): column for column in reversed(self.columns)}
        return next((by_key[_key(name)] for name in names if _key(name) in by_key), None)

    def require(self, names: tuple[str, ...]) -> str:
        if (column := self.find(names)) is None:
            cause = f"it has no '{names[0]}' column, only {listed(self.columns, 8)}"
            raise InputError(self.path, cause, f"Name that column '{names[0]}' in the header")
        return column

    def numbers(self, column: str) -> np.ndarray:
        text = self.cells[column].str.lower().str.replace("−", "-")
        text = text.mask(text.isin(_MISSING))
        if not text.str.contains(".", regex=False).any():
            text = text.str.replace(",", ".")
        values = pd.to_numeric(text, errors="coerce")
        self._refuse(column, values.isna() & text.notna(), "a number", "Correct it, or leave the cell empty")
        return values.to_numpy(float, na_value=np.nan)

    def times(self, column: str, timezone: str, *, groups: str | None = None) -> pd.DatetimeIndex:
        """UTC. `groups` names a column within each of whose values the rows run in order of time."""
        text = self.cells[column]
        midnight = text.str.contains(r"[ T]24:00")
        iso = text.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True).str.replace(
            r"\s*UTC$", "Z", regex=True
        )
        stamps = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True).dt.tz_convert(None).copy()
        self._refuse(column, stamps.isna(), "a time", "Write times as 2024-06-01 14:30")
        stamps += pd.to_timedelta(midnight.astype(int), unit="D")
        local = stamps[~text.str.contains(_OFFSET)]
        if timezone != "UTC":
            for _, rows in local.groupby(self.cells[groups] if groups else np.zeros(len(local))):
                stamps[rows.index] = to_utc(pd.DatetimeIndex(rows), timezone, source=self.path)
        return pd.DatetimeIndex(stamps).as_unit("ns")

    def _refuse(self, column: str, bad: pd.Series, kind: str, remedy: str) -> None:
        if bad.any():
            line = bad.idxmax()
            cause = f"line {line} has '{self.cells[column][line]}' under '{column}', which is not {kind}"
            raise InputError(self.path, cause, remedy)


def read_table(path: Path) -> Table:
    text = decode(path)
    try:
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=_separator(text), skipinitialspace=True
        )
        rows = {reader.line_num: [cell.strip() for cell in row] for row in reader}  # noqa: B035
    except csv.Error as error:
        raise InputError(path, f"it is not a table ({error})", "Save it as CSV") from None
    rows = {line: row for line, row in rows.items() if any(row) and not row[0].startswith("#")}
    # Rows above the header, such as a title, fill only their first cell.
    header = next((line for line, row in rows.items() if sum(map(bool, row)) > 1), None)
    if header is None or header == max(rows):
        raise InputError(path, "it holds no table with a header and rows", "Check that it is the right file")
    names = rows[header]
    body = {line: row for line, row in rows.items() if line > header}
    if line := next((line for line, row in body.items() if any(row[len(names) :])), None):
        raise InputError(
            path, f"line {line} has more cells than the header", "Quote cells that hold the separator"
        )
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(path, f"two columns are called '{repeated[0]}'", "Give each a name of its own")
    padded = [(row + [""] * len(names))[: len(names)] for row in body.values()]
    cells = pd.DataFrame(padded, index=list(body), columns=names, dtype=str)
    return Table(path, cells.loc[:, [bool(name) for name in names]])


def decode(path: Path) -> str:
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:4096]:
        raise InputError(path, "it is not a text file", "Check that it is the right file, or save it as text")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _separator(text: str) -> str:
    """The mark found in the most lines; a comma comes last, as it may be the decimal mark."""
    lines = text[:100_000].splitlines()[:200]
    return max("\t;|,", key=lambda mark: sum(mark in line for line in lines))


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().lower())
