"""What a radar format's reader hands on: a file's own account of itself, not yet normalised."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from rainspread.read.spec import Stamp


@dataclass(frozen=True)
class ScanFile:
    """None stands wherever the file is silent."""

    path: Path
    stamps: pd.DatetimeIndex
    x: np.ndarray
    y: np.ndarray
    read: Callable[[np.ndarray], np.ndarray]
    """The scans at ascending positions in `stamps`, `(time, y, x)`, unpacked and NaN where unknown."""
    axis_units: str | None = None
    crs: pyproj.CRS | None = None
    units: str | None = None
    stamp: Stamp | None = None
    step: pd.Timedelta | None = None
