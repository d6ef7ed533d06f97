"""The constants of the stochastic nowcasts that are fitted to real rain.

`benchmarks/fit_nowcast.py` fits them to eleven events in seven countries, and scores each event under the constants that
the others give.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    measured_decay: float = 0.8
    """Part of the change between two scans is the radar's noise, so only this share of its rate counts."""
    usual_decay: float = 0.1
    """This share of the usual rate is added, since minutes say little of how large features change in hours."""
    growth: float = 0.25
    """The share of the last half hour's broad growth and decay that comes again."""
    core_decay: float = 0.25
    """The share of its lead that the heart of a wide rain area loses: downpours form anywhere in it."""
    renewal: float = 0.3
    """How much the neighbourhood of a downpour is favoured for the next."""
    anchored_share: float = 0.2
    """Of the recent mean pattern, what usually stays in place."""
    drift_km_h: float = 6.0
    """The error of the motion of rain that is at rest."""
    relaxation_h: float = 1.0
    """The time in which local motion gives way to the broad flow."""
    area_wander: float = 1.2
    rate_wander: float = 1.2
    """Wet area and mean rate stray by these multiples of their usual change in a fixed window."""
    area_trend: float = 0.3
    """The weight of the wet area's change in the last half hour."""
    return_to_usual: float = 0.15
    """How fast wet area and mean rate return to usual values, against how fast they stray."""


FITTED = Tuning()
