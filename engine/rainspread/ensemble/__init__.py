"""Ensembles of what fell. Each method fits an error model, from which members are drawn."""

from rainspread.ensemble.conditioned import ConditionedOptions, fit_conditioned
from rainspread.ensemble.error_model import ErrorModel, draw_ensemble, draw_left_out
from rainspread.ensemble.random_error import RandomErrorOptions, fit_random_error
from rainspread.ensemble.real import RealOptions, fit_real
from rainspread.ensemble.siting import site_gauges
from rainspread.ensemble.table import ERROR_MODELS

__all__ = [
    "ERROR_MODELS",
    "ConditionedOptions",
    "ErrorModel",
    "RandomErrorOptions",
    "RealOptions",
    "draw_ensemble",
    "draw_left_out",
    "fit_conditioned",
    "fit_random_error",
    "fit_real",
    "site_gauges",
]
