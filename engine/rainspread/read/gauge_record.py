"""What a gauge format's reader hands on: one station's own account, not yet normalised."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class GaugeRecord:
    path: Path
    station: str
    stamps: pd.DatetimeIndex
    """UTC."""
    values: np.ndarray
    units: str | None = None
    place: tuple[float, float] | None = None
    """Longitude and latitude."""
