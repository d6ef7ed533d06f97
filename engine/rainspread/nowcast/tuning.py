"""The constants of the stochastic nowcasts that are fitted to real rain.

`benchmarks/fit_nowcast.py` fits them to eleven events in seven countries, and scores each event under the constants that
the others give.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    measured_decay: float = 0.68
    """Part of the change between two scans is the radar's noise, so only this share of its rate counts."""
    usual_decay: float = 0.05
    """This share of the usual rate is added, since minutes say little of how large features change in hours."""
    growth: float = 0.25
    """The share of the last half hour's broad growth and decay that comes again."""
    core_decay: float = 0.24
    """The share of its lead that the heart of a wide rain area loses: downpours form anywhere in it."""
    renewal: float = 0.32
    """How much the neighbourhood of a downpour is favoured for the next."""
    anchored_share: float = 0.16
    """Of the recent mean pattern, what usually stays in place."""
    drift_km_h: float = 4.5
    """The error of the motion of rain that is at rest."""
    relaxation_h: float = 1.21
    """The time in which local motion gives way to the broad flow."""
    area_wander: float = 1.27
    rate_wander: float = 1.13
    """Wet area and mean rate stray by these multiples of their usual change in a fixed window."""
    area_trend: float = 0.19
    """The weight of the wet area's change in the last half hour."""
    return_to_usual: float = 0.09
    """How fast wet area and mean rate return to usual values, against how fast they stray."""


FITTED = Tuning()
