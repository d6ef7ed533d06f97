"""The ensemble methods. Each is called as `function(radar, gauges, estimate, options=...)`."""

from rainspread.ensemble.error_model import ErrorModel
from rainspread.ensemble.real import RealOptions, fit_real
from rainspread.model.methods import Method, MethodTable

ERROR_MODELS: MethodTable[ErrorModel] = MethodTable(
    "ensemble",
    Method(
        "real",
        "Radar error fields (REAL)",
        "Multiplies the rain by errors as large, wide and lasting as those seen at the gauges.",
        "Germann et al. (2009)",
        fit_real,
        RealOptions,
    ),
)
