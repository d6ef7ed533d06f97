"""The estimating methods. Each is called as `function(radar, gauges, options=...)`."""

from rainspread.estimate import adjusting, auto, bayesian, merging
from rainspread.estimate.result import Estimate
from rainspread.model.methods import Method, MethodTable

ESTIMATORS: MethodTable[Estimate] = MethodTable(
    "estimate",
    Method(
        "auto",
        "Automatic mix",
        "Aligns the radar, then mixes the corrections that do best in cross-validation.",
        "",
        auto.auto_merge,
        auto.AutoOptions,
    ),
    Method(
        "ked",
        "Kriging with external drift (KED)",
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
        merging.ConditionalOptions,
    ),
    Method(
        "bayesian",
        "Bayesian merging",
        "Weighs the radar against kriged gauges by the error variance of each.",
        "Todini (2001)",
        bayesian.bayesian_merge,
        bayesian.BayesianOptions,
    ),
    Method(
        "uniform",
        "Mean-field bias",
        "Multiplies all of the radar's rain by one factor.",
        "Bruen and O'Loughlin (2014)",
        adjusting.uniform_adjustment,
        adjusting.UniformOptions,
    ),
    Method(
        "piecewise",
        "A factor for each depth class",
        "Multiplies light and heavy rain by their own factors.",
        "Bruen and O'Loughlin (2014)",
        adjusting.piecewise_adjustment,
        adjusting.PiecewiseOptions,
    ),
    Method(
        "curve",
        "A curve of factors",
        "Multiplies the rain by a factor that changes smoothly with depth.",
        "Bruen and O'Loughlin (2014)",
        adjusting.curve_adjustment,
        adjusting.CurveOptions,
    ),
    Method(
        "ok",
        "Gauges alone",
        "Ordinary kriging between the gauges.",
        "Matheron (1963)",
        merging.ordinary_kriging,
        merging.OrdinaryOptions,
    ),
    Method(
        "radar",
        "Raw radar",
        "The radar as it is, with no help from gauges.",
        "",
        merging.raw_radar,
        uses_gauges=False,
    ),
    entry_points="rainspread.estimates",
)
