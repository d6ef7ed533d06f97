"""Where a table's header stands among titles, remarks and rows of units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, takewhile
from typing import Literal

from rainspread.read.tables import names
from rainspread.read.tables.dates import is_clock, is_date
from rainspread.read.tables.layouts import LAYOUTS
from rainspread.read.tables.numbers import degrees_in, is_missing, is_number

Kind = Literal["empty", "number", "date", "text"]
Row = Sequence[str]

SAMPLE_ROWS = 600
_SAMPLE_COLUMNS = 200
_LABELS = ("lon", "lat", "x", "y", "station", "name", "aside", "unit")
_ANCHOR_ROLES = ("time", "year", "month", "day", "lon", "lat", "x", "y")


@dataclass(frozen=True)
class Header:
    names: list[str]
    units: list[str]
    row: int
    """-1 where there is none."""
    first_data_row: int
    labels: tuple[Row, ...] = ()


@lru_cache(maxsize=65536)
def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "empty"
    if is_number(cell) or is_clock(cell) or ("°" in cell and degrees_in(cell) is not None):
        return "number"
    return "date" if is_date(cell) else "text"


def find_header(rows: Sequence[Row]) -> Header | None:
    """Data rows are known by the kinds of cell that the later rows have. None if there are no such rows."""
    kinds = [[kind_of(cell) for cell in row[:_SAMPLE_COLUMNS]] for row in rows]
    valued = [n for n, row in enumerate(kinds) if {"number", "date"} & {*row} and not _is_remark(rows[n])]
    anchors, dated = _anchor_columns([kinds[n] for n in valued[len(valued) // 2 :]])
    fits = [False] * len(rows)
    for n in valued:
        fits[n] = _is_data(kinds[n], anchors, dated)
    if not any(fits):
        return None
    width = Counter(_width(row) for row, fit in zip(rows, fits, strict=True) if fit).most_common(1)[0][0]
    best = _best_row(rows, kinds, fits, anchors, width, ("time",) if dated else _ANCHOR_ROLES)
    if best is None:
        return _without_header(rows, fits, width)
    first = next(n for n in range(best + 1, len(rows)) if fits[n] or _holds_values(rows[n], kinds[n], dated))
    above = next((row for row in rows[:best][::-1] if any(row)), ())
    between, stacked = tuple(rows[best + 1 : first]), _stacked(rows[:best], rows[best], width)
    row = [*rows[best][: _width(rows[best])], *stacked[0][_width(rows[best]) :]] if stacked else rows[best]
    return Header(*_names_and_units(row, above, between), best, first, (*between, *stacked))


def _stacked(above: Sequence[Row], header: Row, width: int) -> list[Row]:
    """Labelled rows over the columns that the header leaves blank. The one that names the stations is first."""
    own = _width(header)
    full = [row for row in above if own < width == _width(row) and all(row[own:width]) and any(row[:own])]

    def rank(row: Row) -> tuple[bool, bool, bool]:
        label = next(filter(None, row))
        is_device = bool(re.search(r"sensor|logger", names.key(label)))
        return names.role(label) not in ("station", "name"), is_device, names.role(label) == "name"

    ranked = sorted(full, key=rank)
    return ranked if ranked and not rank(ranked[0])[0] else []


def _anchor_columns(later: Sequence[Sequence[Kind]]) -> tuple[list[int], bool]:
    """Those that mostly hold dates or, failing that, numbers; and whether it is dates."""
    counts = Counter(cell for row in later for cell in enumerate(row))
    usual = [cell for cell, count in counts.items() if 2 * count >= len(later)]
    dated = [column for column, kind in usual if kind == "date"]
    return dated or [column for column, kind in usual if kind == "number"], bool(dated)


def _is_data(kinds: Sequence[Kind], anchors: Sequence[int], dated: bool) -> bool:
    found = {kinds[column] for column in anchors if column < len(kinds)}
    return "date" in found if dated else "number" in found and "text" not in found


def _holds_values(row: Row, kinds: Sequence[Kind], dated: bool) -> bool:
    is_label = dated and row and row[0] and names.role(row[0]) in _LABELS
    return bool({"number", "date"} & {*kinds}) and not is_label


def _without_header(rows: Sequence[Row], fits: list[bool], width: int) -> Header | None:
    first = fits.index(True)
    for pattern, known in (layout.headerless for layout in LAYOUTS if layout.headerless):
        if any(re.fullmatch(pattern, ",".join(row)) for row in rows[first : first + 5]):
            return Header(list(known), [""] * len(known), -1, first)
    if sum(fits) == 1 and any(map(names.role, filter(None, rows[first]))):
        return None  # a header alone, with a station's number in it
    return Header(_made_up_names([*rows[first], *[""] * width][:width]), [""] * width, -1, first)


def _best_row(
    rows: Sequence[Row],
    kinds: list[list[Kind]],
    fits: list[bool],
    anchors: list[int],
    width: int,
    roles: Sequence[str],
) -> int | None:
    last = len(fits) - 1 - fits[::-1].index(True)
    candidates = [n for n in range(last) if any(rows[n]) and not fits[n] and "date" not in kinds[n]]
    ranks = {n: _rank(rows[n], anchors, width, roles) for n in candidates}
    if not any(known for known, _, _ in ranks.values()):
        ranks = {
            n: ranks[n] for n in _above_the_data(rows, fits, width) if n in ranks and 2 * ranks[n][2] >= width
        }
    if not ranks:
        return None
    best = max(ranks, key=lambda n: ranks[n][0] or ranks[n][1] * ranks[n][2] / (width + 1))
    # Of equals above one run of data, the nearest to it.
    nearby = [n for n in ranks if best <= n < fits.index(True, best)]
    return max(nearby, key=lambda n: (ranks[n], n))


def _rank(row: Row, anchors: list[int], width: int, roles: Sequence[str]) -> tuple[int, bool, int]:
    """How many anchors it names, whether it is more than units, and how full it is."""
    row = _without_hash(row)
    known = sum(names.role(row[column]) in roles for column in anchors if column < len(row))
    filled = min(sum(map(bool, row)), width)
    return known if 2 * filled >= min(width, 4) or known > 1 else 0, not _is_units(row), filled


def _above_the_data(rows: Sequence[Row], fits: list[bool], width: int) -> list[int]:
    """With no word to go by, a header stands above the first real run of data, and is no wider."""
    runs = [list(run) for fit, run in groupby(range(len(fits)), fits.__getitem__) if fit]
    least = min(3, max(map(len, runs)))
    start = next(run[0] for run in runs if len(run) >= least)
    return [n for n in range(start) if _width(rows[n]) <= len(rows[start]) + (width > 2)]


def _names_and_units(row: Row, above: Row, below: Sequence[Row]) -> tuple[list[str], list[str]]:
    found = _without_hash(row)[: max(_width(row), 1)]
    unit_rows = (other for other in below if _is_units(other) or any(map(names.is_sure_unit, other)))
    units = [cell.strip("()[] ") for cell in next(unit_rows, ())]
    units = (units + [""] * len(found))[: len(found)]
    repeated = {name for name, count in Counter(found).items() if name and count > 1}
    for column, name in enumerate(found):
        # Stations in one row, and 'Rain (mm)' under each of them.
        if (name in repeated or names.is_unit(name.strip("()[]"))) and column < len(above) and above[column]:
            unit = name.strip("()[]") if names.is_unit(name.strip("()[]")) else names.split_unit(name)[1]
            if name in repeated or names.quantity(above[column]):
                found[column], units[column] = above[column], units[column] or unit or ""
    return found, units


def _made_up_names(row: Row) -> list[str]:
    """Whole numbers from a year on are a time in parts, as in SWMM's rain files."""
    found = [f"column {n + 1}" for n in range(len(row))]
    year = next((n for n, cell in enumerate(row[:2]) if re.fullmatch(r"(18|19|20)\d\d", cell)), len(row))
    parts = list(takewhile(lambda cell: re.fullmatch(r"\d\d?", cell), row[year + 1 : -1][:4]))
    if len(parts) >= 2:
        found[: year + 1 + len(parts)] = ["station", "year", "month", "day", "hour", "minute"][
            1 - year : 2 + len(parts)
        ]
    return found


def _is_units(row: Row) -> bool:
    cells = [cell.strip("()[] ") for cell in row[:_SAMPLE_COLUMNS]]
    units = sum(len(cell) < 20 and names.is_unit(cell) for cell in cells if cell)
    return bool(units) and (2 * units >= sum(map(bool, cells)) - 1 or "mm" in cells)


def _is_remark(row: Row) -> bool:
    return row[0].startswith("# ") if row else False


def _without_hash(row: Row) -> list[str]:
    return [row[0].lstrip("#% ") or row[0], *row[1:]]


def _width(row: Row) -> int:
    return next((len(row) - n for n, cell in enumerate(reversed(row)) if cell), 0)
