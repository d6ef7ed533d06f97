"""Limits that the owner of a machine sets in the environment."""

import math
import os

from rainspread.model.errors import InputError


def bytes_from_gigabytes(variable: str) -> int | None:
    """None if the variable is not set."""
    if not (text := os.environ.get(variable, "").strip()):
        return None
    try:
        if 0 <= (size := float(text) * 1e9) < math.inf:
            return int(size)
    except ValueError:
        pass
    raise InputError(variable, f"'{text}' is not a size", "Give gigabytes as a number, such as 4")
