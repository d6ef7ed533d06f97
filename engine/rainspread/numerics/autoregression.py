"""Second-order autoregression with unit variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class AR2:
    """z(t) = p1 z(t-1) + p2 z(t-2) + gain noise(t). Fields are scalars, or arrays that broadcast."""

    lag1: np.ndarray
    p1: np.ndarray
    p2: np.ndarray
    gain: np.ndarray

    @classmethod
    def from_lags(cls, lag1: ArrayLike, lag2: ArrayLike) -> "AR2":
        """Yule-Walker, with sample correlations moved just far enough to be stationary."""
        r1 = np.clip(lag1, -0.9999, 0.9999)
        p2 = np.clip((np.asarray(lag2) - r1**2) / (1 - r1**2), -0.98, 0.98)
        p1 = r1 * (1 - p2)
        gain = np.sqrt((1 - r1**2) * (1 - p2**2))
        return cls(*(np.asarray(value, np.float32) for value in (r1, p1, p2, gain)))

    def colour(self, noise: np.ndarray) -> np.ndarray:
        """Give independent steps (the first axis) these lags, in place, from the stationary state."""
        if len(noise) > 1:
            noise[1] = self.lag1 * noise[0] + np.sqrt(1 - self.lag1**2) * noise[1]
        for step in range(2, len(noise)):
            noise[step] = self.p1 * noise[step - 1] + self.p2 * noise[step - 2] + self.gain * noise[step]
        return noise
