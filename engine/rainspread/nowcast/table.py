"""The nowcast methods. Each is called as `function(scans, lead=, members=, seed=, correction=, options=)`."""

import pandas as pd

from rainspread.model.methods import Choice, Method, MethodTable
from rainspread.nowcast import evolving, moved
from rainspread.nowcast.blending import methods as blending
from rainspread.nowcast.history import MotionOptions
from rainspread.nowcast.result import Nowcast

NOWCASTS: MethodTable[Nowcast] = MethodTable(
    "nowcast",
    Method(
        "combined",
        "All sources combined",
        "Starts from radar corrected by gauges; each member has its own start, motion and growth.",
        "",
        evolving.combined,
        evolving.CombinedOptions,
    ),
    Method(
        "steps",
        "Noise by scale (STEPS)",
        "Moves the raw radar on, and replaces each scale with noise as fast as it has been changing.",
        "Bowler et al. (2006)",
        evolving.steps,
        MotionOptions,
        uses_gauges=False,
    ),
    Method(
        "beads",
        "String of Beads",
        "Lets each cell wander, under a forecast of the wet area and the mean rain.",
        "Pegram and Clothier (2001); Sinclair (2007)",
        evolving.beads,
        evolving.BeadsOptions,
        uses_gauges=False,
    ),
    Method(
        "radar-error",
        "Radar error alone",
        "One extrapolation from each possible version of the latest scans.",
        "Germann et al. (2009)",
        moved.radar_error,
        MotionOptions,
    ),
    Method(
        "velocity",
        "Past motions",
        "Moves the latest scan by each motion seen in the recent past.",
        "After Bowler et al. (2006)",
        moved.velocity,
        moved.VelocityOptions,
        uses_gauges=False,
    ),
    Method(
        "sprog",
        "Fading scales (S-PROG)",
        "One forecast, in which detail fades as it stops being predictable.",
        "Seed (2003)",
        evolving.sprog,
        MotionOptions,
        uses_gauges=False,
        deterministic=True,
    ),
    Method(
        "kedfv",
        "Merged field, moved",
        "One forecast: radar merged with gauges, moved by the raw radar's motion.",
        "After Goudenhoofdt and Delobbe (2009)",
        moved.kedfv,
        moved.KedfvOptions,
        deterministic=True,
    ),
    Method(
        "extrapolation",
        "Extrapolation",
        "One forecast: the latest scan, moved on unchanged.",
        "Germann and Zawadzki (2002)",
        moved.extrapolation,
        MotionOptions,
        uses_gauges=False,
        deterministic=True,
    ),
    Method(
        "persistence",
        "Persistence",
        "One forecast: the latest scan stays where it is.",
        "",
        moved.persistence,
        uses_gauges=False,
        deterministic=True,
    ),
    Method(
        "blended",
        "Blend with weather model",
        "The combined nowcast gives way to the study's weather model, at each scale as their skill says.",
        "After Bowler et al. (2006); Imhoff et al. (2023)",
        blending.blended,
        evolving.CombinedOptions,
        uses_model=True,
    ),
    Method(
        "model",
        "Weather model alone",
        "The weather model's members, displaced in place and time and given fine structure.",
        "",
        blending.model_alone,
        blending.ModelOptions,
        uses_model=True,
    ),
    entry_points="rainspread.nowcasts",
)


def size_of(choice: Choice[Nowcast], members: int, step: pd.Timedelta) -> int:
    """How many members a method gives when asked for `members`, if no scan is missing."""
    if isinstance(choice.options, moved.VelocityOptions):
        return max(choice.options.members(step), 1)
    return 1 if choice.method.deterministic else members


def looks_back(choice: Choice[Nowcast], step: pd.Timedelta) -> pd.Timedelta:
    """How much of the past to give a method. It gets two scans to spare, in case some are missing."""
    options = (
        MotionOptions() if choice.method.name == "model" else choice.options
    )  # it may fall back on a nowcast
    return (options.looks_back(step) if isinstance(options, MotionOptions) else 0 * step) + 2 * step
