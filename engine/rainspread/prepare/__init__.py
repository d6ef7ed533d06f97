"""From what was measured to depths on one clock, checked and aligned."""

from rainspread.numerics.reflectivity import ZR
from rainspread.prepare.accumulate import accumulate
from rainspread.prepare.clock_offset import ClockOffset, find_clock_offset
from rainspread.prepare.displacement import Displacement, find_displacement
from rainspread.prepare.flags import CheckOptions, Flag, without_faults
from rainspread.prepare.gauge_checks import check_gauges
from rainspread.prepare.storm_type import convective_cells

__all__ = [
    "ZR",
    "CheckOptions",
    "ClockOffset",
    "Displacement",
    "Flag",
    "accumulate",
    "check_gauges",
    "convective_cells",
    "find_clock_offset",
    "find_displacement",
    "without_faults",
]
