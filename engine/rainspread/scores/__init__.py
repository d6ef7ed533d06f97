"""Scores on xarray. Ensembles have a `member` dimension; cases with anything missing are left out.

A score that the sample cannot give is NaN, and its result says why.
"""

from rainspread.scores.bootstrap import Interval, block_bootstrap
from rainspread.scores.categorical import Contingency
from rainspread.scores.crps import crps
from rainspread.scores.fss import FractionsSkill, fss
from rainspread.scores.gof import GoodnessOfFit, goodness_of_fit
from rainspread.scores.ranks import RankHistogram, SpreadError, rank_histogram, spread_error
from rainspread.scores.roc import Reliability, Roc, brier, contingency, reliability, roc
from rainspread.scores.series import (
    LagCorrected,
    PeakError,
    correlation,
    kge,
    lag_corrected_rmse,
    mae,
    mean_error,
    nse,
    peak_error,
    rmse,
)
from rainspread.scores.sheet import ScoreSheet
from rainspread.scores.value import relative_value

__all__ = [
    "Contingency",
    "FractionsSkill",
    "GoodnessOfFit",
    "Interval",
    "LagCorrected",
    "PeakError",
    "RankHistogram",
    "Reliability",
    "Roc",
    "ScoreSheet",
    "SpreadError",
    "block_bootstrap",
    "brier",
    "contingency",
    "correlation",
    "crps",
    "fss",
    "goodness_of_fit",
    "kge",
    "lag_corrected_rmse",
    "mae",
    "mean_error",
    "nse",
    "peak_error",
    "rank_histogram",
    "relative_value",
    "reliability",
    "rmse",
    "roc",
    "spread_error",
]
