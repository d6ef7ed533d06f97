"""Limits that the owner of a machine sets in the environment."""

import math
import os
from pathlib import Path

from platformdirs import user_cache_path

from rainspread.model.errors import InputError

_CACHE_BYTES = 10_000_000_000


def cache_folder() -> Path:
    return Path(os.environ.get("RAINSPREAD_CACHE") or user_cache_path("rainspread") / "results").absolute()


def cache_bytes() -> int:
    """What results may take on disk, and what scans may: half of `RAINSPREAD_CACHE_GB` each."""
    limit = bytes_from_gigabytes("RAINSPREAD_CACHE_GB")
    return (_CACHE_BYTES if limit is None else limit) // 2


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
