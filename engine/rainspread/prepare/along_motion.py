"""Accumulation along the motion (Sinclair, 2007), which joins up the blobs that a fast storm leaves."""

import numpy as np

from rainspread.numerics.advection import advect
from rainspread.numerics.motion import estimate_motion

_MOST_INTERVALS = 24


def gain_along_motion(scans: np.ndarray) -> np.ndarray:
    """What the mean rate from each scan to the next gains over their plain mean, `(time - 1, y, x)`.

    Between two scans the first, moved forward, fades into the second, moved back. The trapezoid rule has
    about one interior point for each cell of displacement.
    """
    gains = np.zeros((max(len(scans) - 1, 0), *scans.shape[1:]), np.float32)
    for gain, first, second in zip(gains, scans, scans[1:], strict=False):
        motion, wet = estimate_motion(np.array([first, second])), np.fmax(first, second) > 0
        speed = np.quantile(np.hypot(*motion)[wet], 0.9) if wet.any() else 0
        intervals = min(int(np.ceil(speed)), _MOST_INTERVALS)
        for share in (np.arange(1, intervals) / max(intervals, 1)).tolist():
            forward, back = advect(first, motion, share), advect(second, motion, share - 1)
            # At the edge of coverage only one of the two has seen the rain.
            forward, back = (
                np.where(np.isnan(forward), back, forward),
                np.where(np.isnan(back), forward, back),
            )
            gain += np.nan_to_num((1 - share) * (forward - first) + share * (back - second)) / intervals
    return gains
