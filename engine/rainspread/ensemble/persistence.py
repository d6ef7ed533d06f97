"""How long errors last: a part that passes, as a second-order autoregression, and a part that never does."""

from dataclasses import dataclass

import numpy as np

from rainspread.numerics.autoregression import AR2

_LEAST_PAIRS = 30
_LASTING_SHARES = (0.05, 0.6)
_LONG_H = 4.0
_LONG_LAGS = 12


@dataclass(frozen=True)
class Persistence:
    lags: tuple[float, float]
    """The correlation one and two steps apart."""
    lasting: float
    """The share of the variance that holds for the whole period."""
    measured: bool = True

    @classmethod
    def of(cls, *errors: np.ndarray, step_h: float, memory_h: float) -> "Persistence":
        """The mean of what several sets of `(time, station)` errors show. `memory_h` stands in if none can."""

        def shown(lags: range) -> float | None:
            found = [value for some in errors if (value := lag_correlation(some, lags)) is not None]
            return float(np.mean(found)) if found else None

        long = max(3, round(_LONG_H / step_h))
        lasting = float(np.clip(shown(range(long, long + _LONG_LAGS)) or 0, *_LASTING_SHARES))
        lag1, lag2 = shown(range(1, 2)), shown(range(2, 3))
        default = lasting + (1 - lasting) * float(np.exp(-step_h / memory_h))
        first = max(default if lag1 is None else lag1, lasting)
        second = lasting + (first - lasting) ** 2 / (1 - lasting) if lag2 is None else max(lag2, lasting)
        return cls((first, second), lasting, lag1 is not None)

    def without_white(self, share: float) -> "Persistence":
        """Of what is left when this share of the variance is white noise."""
        first, second, lasting = (value / (1 - share) for value in (*self.lags, self.lasting))
        return Persistence((min(first, 0.98), min(second, 0.96)), min(lasting, 0.9))

    def colour(self, noise: np.ndarray, lasting: np.ndarray | float) -> np.ndarray:
        """Independent steps, which are overwritten, and one more for the part that lasts; all of variance 1."""
        # No lag can be under the share that lasts, unless the errors truly alternate.
        passing = (min(lag, 0) if lag < self.lasting else lag - self.lasting for lag in self.lags)
        noise = AR2.from_lags(*(lag / (1 - self.lasting) for lag in passing)).colour(noise)
        noise *= (1 - self.lasting) ** 0.5
        noise += self.lasting**0.5 * lasting
        return noise

    def series(self, random: np.random.Generator, steps: int, places: int) -> np.ndarray:
        """`(time, place)`, with no likeness between places."""
        noise = random.standard_normal((steps + 1, places))
        return self.colour(noise[1:], noise[0])

    def __str__(self) -> str:
        first, second = self.lags
        return f"correlation {first:.2f} after one step and {second:.2f} after two; {100 * self.lasting:.0f} % never passes"


def lag_correlation(errors: np.ndarray, lags: range) -> float | None:
    """Pooled over some lags, from `(time, station)` errors of mean zero or NaN."""
    sums = np.zeros(4)
    for lag in range(lags.start, min(lags.stop, len(errors))):
        both = np.isfinite(errors[lag:] + errors[:-lag])
        later, earlier = errors[lag:][both], errors[:-lag][both]
        sums += later.size, later @ earlier, later @ later, earlier @ earlier
    enough = sums[0] >= _LEAST_PAIRS and sums[2] * sums[3] > 1e-12
    return float(sums[1] / np.sqrt(sums[2] * sums[3])) if enough else None
