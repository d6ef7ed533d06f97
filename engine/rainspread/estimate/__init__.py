"""The best estimate of what fell. Each method takes radar and gauge depths on one clock."""

from rainspread.estimate.merging import (
    KedOptions,
    KrigingOptions,
    conditional_merge,
    external_drift_kriging,
    ordinary_kriging,
    raw_radar,
)
from rainspread.estimate.result import Estimate
from rainspread.estimate.table import ESTIMATORS

__all__ = [
    "ESTIMATORS",
    "Estimate",
    "KedOptions",
    "KrigingOptions",
    "conditional_merge",
    "external_drift_kriging",
    "ordinary_kriging",
    "raw_radar",
]
