"""Scores on xarray. Ensembles have a `member` dimension; cases with anything missing are left out.

A score that the sample cannot give is NaN, and its result says why.
"""

from rainspread.scores.crps import crps
from rainspread.scores.gof import GoodnessOfFit, goodness_of_fit
from rainspread.scores.roc import Roc, roc

__all__ = ["GoodnessOfFit", "Roc", "crps", "goodness_of_fit", "roc"]
