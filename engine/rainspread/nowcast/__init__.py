"""What may come. Each method takes scans in mm/h or mm, `(time, y, x)`, whose last time is the origin."""

from rainspread.nowcast.correction import Correction
from rainspread.nowcast.evolving import BeadsOptions, CombinedOptions, beads, combined, sprog, steps
from rainspread.nowcast.history import MotionOptions
from rainspread.nowcast.moved import (
    KedfvOptions,
    VelocityOptions,
    extrapolation,
    kedfv,
    persistence,
    radar_error,
    velocity,
)
from rainspread.nowcast.points import at_points
from rainspread.nowcast.result import Nowcast
from rainspread.nowcast.scales import scales_of
from rainspread.nowcast.table import NOWCASTS
from rainspread.numerics.modes import empirical_modes
from rainspread.numerics.spectra import power_spectrum, spectral_persistence

__all__ = [
    "NOWCASTS",
    "BeadsOptions",
    "CombinedOptions",
    "Correction",
    "KedfvOptions",
    "MotionOptions",
    "Nowcast",
    "VelocityOptions",
    "at_points",
    "beads",
    "combined",
    "empirical_modes",
    "extrapolation",
    "kedfv",
    "persistence",
    "power_spectrum",
    "radar_error",
    "scales_of",
    "spectral_persistence",
    "sprog",
    "steps",
    "velocity",
]
