"""How finely each gauge measures, as its own readings show it."""

import numpy as np

FINEST_MM = 0.01
_USUAL_MM = (0.05, 0.1, 0.2, 0.25, 0.254, 0.5, 1.0, 2.0, 2.54)
_LEAST_READINGS = 5
_LEAST_WHOLE = 0.85
"""Not all are whole numbers of tips: a step with a gap in it is scaled up."""


def bucket_sizes(depth: np.ndarray) -> np.ndarray:
    """Each gauge's tip in mm, from `(time, station)` depths. One with few wet readings takes the network's."""
    wet = [readings[readings > 0] for readings in depth.T]
    shared = _largest_tip(depth[depth > 0])
    return np.array([_largest_tip(some) if some.size >= _LEAST_READINGS else shared for some in wet])


def _largest_tip(readings: np.ndarray) -> float:
    if readings.size < _LEAST_READINGS:
        return _USUAL_MM[1]
    sizes = np.array([*_USUAL_MM, min(readings.min(), _USUAL_MM[-1])])
    tips = readings / sizes[:, None]
    whole = (np.abs(tips - np.rint(tips)) < 0.03) & (tips > 0.5)
    return float(sizes[whole.mean(1) >= _LEAST_WHOLE].max(initial=FINEST_MM))
