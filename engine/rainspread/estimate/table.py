"""The estimating methods. Each is called as `function(radar, gauges, options=...)`."""

from rainspread.estimate import merging
from rainspread.estimate.result import Estimate
from rainspread.model.methods import Method, MethodTable

ESTIMATORS: MethodTable[Estimate] = MethodTable(
    "estimate",
    Method(
        "ked",
        "Kriging with radar drift",
        "Fits the radar to the gauges in each step, and spreads what is left over.",
        "Goudenhoofdt and Delobbe (2009)",
        merging.external_drift_kriging,
        merging.KedOptions,
    ),
    Method(
        "conditional",
        "Conditional merging",
        "Keeps the radar's pattern and pins it to the gauges.",
        "Sinclair and Pegram (2005)",
        merging.conditional_merge,
        merging.KrigingOptions,
    ),
    Method(
        "ok",
        "Gauges alone",
        "Ordinary kriging between the gauges.",
        "Matheron (1963)",
        merging.ordinary_kriging,
        merging.KrigingOptions,
    ),
    Method("radar", "Raw radar", "The radar as it is, with no help from gauges.", "", merging.raw_radar),
)
