"""The one loop behind all maps of an ensemble."""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True, error_model="numpy")
def tally(member: np.ndarray, level: np.float32, sums: np.ndarray) -> None:
    """Adds a flat member to each cell's count, mean, sum of squared departures (Welford) and votes for `level`."""
    counts, means, squares, votes = sums[0], sums[1], sums[2], sums[3]
    zero, one = np.float32(0), np.float32(1)
    for cell in range(member.size):
        value = member[cell]
        known = value == value
        departure = value - means[cell] if known else zero
        counts[cell] += one if known else zero
        step = departure * (one / max(counts[cell], one))
        means[cell] += step
        squares[cell] += departure * (departure - step)
        votes[cell] += one if value >= level else zero
