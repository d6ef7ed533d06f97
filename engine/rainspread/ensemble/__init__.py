"""Ensembles of what fell. Each method fits an error model, from which members are drawn."""

from rainspread.ensemble.error_model import ErrorModel, draw_ensemble, draw_left_out
from rainspread.ensemble.real import RealOptions, fit_real
from rainspread.ensemble.table import ERROR_MODELS

__all__ = ["ERROR_MODELS", "ErrorModel", "RealOptions", "draw_ensemble", "draw_left_out", "fit_real"]
