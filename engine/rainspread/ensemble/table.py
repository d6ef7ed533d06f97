"""The ensemble methods. Each is called as `function(radar, gauges, estimate, options=...)`."""

from rainspread.ensemble.conditioned import ConditionedOptions, fit_conditioned
from rainspread.ensemble.error_model import ErrorModel
from rainspread.ensemble.random_error import RandomErrorOptions, fit_random_error
from rainspread.ensemble.real import RealOptions, fit_real
from rainspread.model.methods import Method, MethodTable

ERROR_MODELS: MethodTable[ErrorModel] = MethodTable(
    "ensemble",
    Method(
        "conditioned",
        "Tied to the gauges",
        "Spreads round the best estimate as far as it errs at gauges left out, and less near a gauge.",
        "",
        fit_conditioned,
        ConditionedOptions,
    ),
    Method(
        "real",
        "Radar error fields (REAL)",
        "Multiplies the rain by errors as large, wide and lasting as those seen at the gauges.",
        "Germann et al. (2009)",
        fit_real,
        RealOptions,
    ),
    Method(
        "random-error",
        "Two-part random error",
        "Refits the radar's Z-R relation, and adds an error that grows with the rain and one that does not.",
        "AghaKouchak et al. (2010)",
        fit_random_error,
        RandomErrorOptions,
    ),
    entry_points="rainspread.ensembles",
)
