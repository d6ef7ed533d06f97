"""The time that each row of a table covers, in seconds, where its cells say so."""

import re

import numpy as np
import pandas as pd

from rainspread.read.tables import dates, names
from rainspread.read.tables.table import Table

_LENGTH_UNITS = {"days?|d": 86400, "hours?|hr?": 3600, "minutes?|min": 60, "seconds?|sec|s": 1}


def ends_and_lengths(
    starts: np.ndarray, ends: np.ndarray, share_a_date: bool, inclusive: bool
) -> tuple[np.ndarray, np.ndarray]:
    if share_a_date:  # 23:00 to 00:00
        ends = np.where(ends <= starts, ends + dates.DAY, ends)
    between = starts[1:] - ends[:-1]
    for tick in (1, 60, dates.DAY) if inclusive else ():
        is_short_by_a_tick = between.size and np.mean(between == tick) > 0.5 and not (between == 0).any()
        if is_short_by_a_tick and (tick < dates.DAY or not (np.nan_to_num(ends) % tick).any()):
            is_end_round = tick < dates.DAY and not (np.nan_to_num(ends) % (5 * 60)).any()  # 14:01 to 15:00
            return ends + tick * (not is_end_round), ends + tick - starts
    return ends, ends - starts


def across_clock_changes(lengths: np.ndarray, written: np.ndarray, stamps: pd.DatetimeIndex) -> np.ndarray:
    """A row whose start is on the other side of a change of the clocks is not as long as it reads."""
    ahead = np.where(stamps.isna(), np.nan, written - stamps.as_unit("s").asi8)
    change = np.nan_to_num(np.diff(ahead, prepend=ahead[:1]))
    follows_on = np.diff(written, prepend=np.nan) == lengths
    return lengths - change * follows_on


def counted_lengths(table: Table) -> np.ndarray | None:
    """From a column such as 'hour count' or 'period (min)'. One with zeros or blanks tells how long it rained instead."""
    for column in table.with_role("length"):
        words = names.key(column).split()
        sizes = [
            size for pattern, size in _LENGTH_UNITS.items() if any(re.fullmatch(pattern, w) for w in words)
        ]
        if sizes and table.kind(column) == "number":
            counts = table.numbers(column, words_are_gaps=True)
            if not (counts == 0).any() and not ("duration" in words and np.isnan(counts).any()):
                return counts * sizes[0]
    return None
