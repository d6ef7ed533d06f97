"""Random numbers that leave fewer gaps between members than independent ones would.

Members come in antithetic pairs: where one has more rain the other has less. Each, taken alone, is a fair draw.
"""

import numpy as np
from scipy.special import ndtri

from rainspread.numerics.streams import stream

_STRIDES = {"storm motion": (0.7548776662, 0.5698402910), "rain amount": (0.4142135624, 0.7320508076)}
"""Irrational and unrelated, so that the points neither repeat nor tie one source to another."""


def antithetic(seed: int, source: str, member: int) -> tuple[np.random.Generator, int]:
    """The stream of a member's pair, and the sign that the member gives to what is drawn from it."""
    return stream(seed, source, member // 2), -1 if member % 2 else 1


def spaced_normals(seed: int, source: str, member: int) -> np.ndarray:
    """Two standard normal numbers. Any run of members covers the plane evenly."""
    shares = (stream(seed, source).random(2) + member // 2 * np.array(_STRIDES[source])) % 1
    return ndtri(np.clip(shares, 1e-4, 1 - 1e-4)) * (-1 if member % 2 else 1)
