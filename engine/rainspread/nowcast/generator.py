"""Members that evolve in the spectrum: a step is one inverse transform, one table and one look-up."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import fft
from scipy.special import ndtr

from rainspread.nowcast import kernels
from rainspread.nowcast.canvas import Canvas
from rainspread.nowcast.cascade import Cascade
from rainspread.nowcast.correction import RadarError
from rainspread.nowcast.history import History
from rainspread.nowcast.latent import NormalScores, T
from rainspread.numerics.motion import blurred
from rainspread.numerics.streams import stream

_SAMPLED_CELLS = 30_000

Outlook = Callable[[np.random.Generator], np.ndarray]
"""Draws a member's wet area, and the gain on its wet cells, `(time, 2)`."""


@dataclass(frozen=True)
class Wander:
    """An `Outlook` that strays from the origin's values, further with time."""

    wet_area: float
    hours: np.ndarray
    size: float = 1.0

    def __call__(self, random: np.random.Generator) -> np.ndarray:
        area, gain = self.size * random.standard_normal((2, 1)) * np.sqrt(np.minimum(self.hours, 3))
        area, gain = T.get("area", 0.1) * area, T.get("gain", 0.2) * gain
        score = NormalDist().inv_cdf(min(self.wet_area, 1 - 1e-9))
        return np.column_stack(
            [ndtr(score + area), np.exp(gain - T.get("gb", 0.02) * self.size * np.minimum(self.hours, 3))]
        )


@dataclass(frozen=True)
class Growth:
    """Growth and decay: AR(2) at each wavenumber, and the way back from normal scores to rain."""

    now: np.ndarray
    before: np.ndarray
    p1: np.ndarray
    p2: np.ndarray
    amplitude: np.ndarray
    shock: np.ndarray
    doubt: np.ndarray | None
    scores: NormalScores
    sample: np.ndarray
    trust: np.ndarray
    outlook: Outlook

    @classmethod
    def of(
        cls, cascade: Cascade, canvas: Canvas, outlook: Outlook, *, noise: bool = True, by_scale: bool = True
    ) -> "Growth":
        model, amplitude = cascade.autoregression(by_scale=by_scale), cascade.amplitude() * np.float32(noise)
        known = np.flatnonzero(canvas.known)
        # An odd stride, since an even one would pick the same few columns in every row.
        sample = known[:: known.size // _SAMPLED_CELLS | 1].astype(np.uint32)
        # What blows in is not held to the distribution of what was seen.
        sources = [frame[frame >= 0] for frame in canvas.sources[:, ::3, ::3]]
        seen = np.array([canvas.known.take(cells).sum() / max(cells.size, 1) for cells in sources])
        trust = T.get("trust", 0.98) * seen if noise else np.ones(len(seen))
        return cls(
            cascade.now, cascade.before, model.p1, model.p2, amplitude, amplitude * model.gain,
            cascade.doubt if noise else None, cascade.scores, sample, trust, outlook,
        )  # fmt: skip

    def paint(
        self, random: np.random.Generator, shape: tuple[int, int], steps: tuple[int, ...]
    ) -> Iterator[np.ndarray]:
        """The flat canvas of rain at each of `steps`."""
        outlook, now, before = self.outlook(random), self.now.copy(), self.before.copy()
        if self.doubt is not None:
            unseen = _to_space(
                self.amplitude * kernels.PHASES.take(self._dice(random)).reshape(now.shape), shape
            )
            guess = fft.rfft2(unseen * self.doubt, norm="forward")
            now += guess
            before += guess
        for step, (wet_area, gain) in enumerate(outlook[: steps[-1] + 1]):
            flat = (values.reshape(-1) for values in (now, before, self.p1, self.p2, self.shock))
            kernels.advance(*flat, self._dice(random))
            now, before = before, now
            if step not in steps:
                continue
            field = _to_space(now, shape).reshape(-1)
            rates = self.scores.wet_rates
            kernels.to_rain(
                field, kernels.matching_table(field, self.sample, self.trust[step], rates, wet_area, gain)
            )
            yield field

    def _dice(self, random: np.random.Generator) -> np.ndarray:
        return random.bit_generator.random_raw(self.now.size // 8 + 1).view(np.uint8)[: self.now.size]


@dataclass(frozen=True)
class Drift:
    """The error of the motion: each member's rain goes its own way, further with time (Bowler et al., 2006)."""

    axes: np.ndarray
    """Rows and columns for one kilometre along the mean motion, and across it."""
    sizes_km: np.ndarray
    """Standard deviations along and across, `(time, 2)`."""

    @classmethod
    def of(cls, history: History, motion: np.ndarray) -> "Drift":
        cell_km = np.array([history.cells.dy, history.cells.dx]) / 1000
        weight = (history.latest[::2, ::2] > 0) + 1e-6
        km_h = motion[:, ::2, ::2] * (cell_km / history.hours_ahead[0])[:, None, None]
        heading = np.arctan2(*np.average(km_h.reshape(2, -1), 1, weight.ravel()))
        speed = np.average(np.hypot(*km_h), weights=weight)
        axes = np.array([[np.sin(heading), np.cos(heading)], [np.cos(heading), -np.sin(heading)]]) / cell_km
        error_km_h = (T.get("v0", 4.0) + T.get("v1", 0.06) * speed) * np.array([1, T.get("across", 0.8)])
        return cls(axes, np.outer(history.hours_ahead ** T.get("vp", 1.0), error_km_h))

    def shifts(self, random: np.random.Generator) -> np.ndarray:
        """Whole rows and columns, `(time, 2)`."""
        return np.floor((self.sizes_km * random.standard_normal(2)) @ self.axes + 0.5).astype(int)


@dataclass(frozen=True)
class Generator:
    """Each source of doubt has a stream of its own, so switching one off leaves the others as they were."""

    canvas: Canvas
    start: np.ndarray
    """The canvas of rain at the origin."""
    seed: int
    growth: Growth | None = None
    drift: Drift | None = None
    error: RadarError | None = None

    def __call__(self, number: int) -> np.ndarray:
        return self.at_steps(tuple(range(len(self.canvas.sources))), number)

    def at_steps(self, steps: tuple[int, ...], number: int) -> np.ndarray:
        shifts = self.drift.shifts(stream(self.seed, "storm motion", number)) if self.drift else None
        error = self.error.factors(stream(self.seed, "starting field", number), 1)[0] if self.error else None
        fields: Iterable[np.ndarray] = [self.start] * len(steps)
        if self.growth:
            fields = self.growth.paint(
                stream(self.seed, "growth and decay", number), self.canvas.shape, steps
            )
        rain = np.empty((len(steps), *self.canvas.sources.shape[1:]), np.float32)
        for step, field, frame in zip(steps, fields, rain, strict=True):
            erred = field if error is None else field.reshape(error.shape) * error
            self.canvas.fetch(erred, step, frame, None if shifts is None else shifts[step])
        return rain


def steering(history: History, motion: np.ndarray) -> tuple[np.ndarray, float]:
    """The broad flow, and the share of the motion's local detail that outlasts a step."""
    sigma = T.get("broad", 100) / history.cell_km
    weight = (history.latest > 0) + np.float32(0.01)
    broad = np.array([blurred(along * weight, sigma) for along in motion]) / blurred(weight, sigma)
    return broad, float(np.exp(-history.hours_ahead[0] / T.get("tau", 0.4)))


def starting_canvas(history: History, canvas: Canvas, cascade: Cascade) -> np.ndarray:
    """The latest scan, and beyond its coverage the rain of the best guess at the scores there."""
    guess, scores = _to_space(cascade.now, canvas.shape).reshape(-1), cascade.scores
    table = kernels.matching_table(guess, np.zeros(1, np.uint32), 0.0, scores.wet_rates, scores.wet_area, 1.0)
    kernels.to_rain(guess, table)
    return np.where(canvas.known, canvas.paste(history.latest), guess.reshape(canvas.shape))


def _to_space(spectrum: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return fft.irfft2(spectrum, shape, norm="forward")
