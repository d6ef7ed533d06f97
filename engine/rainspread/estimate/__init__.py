"""The best estimate of what fell. Each method takes radar and gauge depths on one clock."""

from rainspread.estimate.adjusting import (
    CurveOptions,
    PiecewiseOptions,
    UniformOptions,
    curve_adjustment,
    piecewise_adjustment,
    uniform_adjustment,
)
from rainspread.estimate.auto import AutoOptions, auto_merge
from rainspread.estimate.bayesian import BayesianOptions, bayesian_merge
from rainspread.estimate.merging import (
    ConditionalOptions,
    KedOptions,
    OrdinaryOptions,
    conditional_merge,
    external_drift_kriging,
    ordinary_kriging,
    raw_radar,
)
from rainspread.estimate.result import Estimate
from rainspread.estimate.satellite import blend_satellite
from rainspread.estimate.table import ESTIMATORS
from rainspread.estimate.variograms import KrigingOptions

__all__ = [
    "ESTIMATORS",
    "AutoOptions",
    "BayesianOptions",
    "ConditionalOptions",
    "CurveOptions",
    "Estimate",
    "KedOptions",
    "KrigingOptions",
    "OrdinaryOptions",
    "PiecewiseOptions",
    "UniformOptions",
    "auto_merge",
    "bayesian_merge",
    "blend_satellite",
    "conditional_merge",
    "curve_adjustment",
    "external_drift_kriging",
    "ordinary_kriging",
    "piecewise_adjustment",
    "raw_radar",
    "uniform_adjustment",
]
