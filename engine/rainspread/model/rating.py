"""A rating curve, which turns a gauge's level into flow and back."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Rating:
    """Between rows and beyond them, the square root of the flow is a straight line in the level."""

    level_m: tuple[float, ...]
    flow_m3s: tuple[float, ...]
    """Both ascend."""

    def flow(self, level_m: np.ndarray | float) -> np.ndarray:
        return np.maximum(_along(level_m, np.array(self.level_m), np.sqrt(self.flow_m3s)), 0) ** 2

    def level(self, flow_m3s: np.ndarray | float) -> np.ndarray:
        return _along(np.sqrt(np.maximum(flow_m3s, 0)), np.sqrt(self.flow_m3s), np.array(self.level_m))


def _along(values: np.ndarray | float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    row = np.clip(np.searchsorted(x, values) - 1, 0, len(x) - 2)
    return y[row] + (values - x[row]) * (np.diff(y) / np.diff(x))[row]
