"""How long each scale of the rain lasts, in the frame that moves with it (Seed, 2003)."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from rainspread.model.notes import Note, Notes
from rainspread.model.times import HOUR
from rainspread.model.work import CORES
from rainspread.nowcast.canvas import Canvas
from rainspread.nowcast.history import History
from rainspread.nowcast.latent import NormalScores, T, extended, ordered_classes
from rainspread.numerics.advection import advect
from rainspread.numerics.autoregression import AR2
from rainspread.numerics.motion import blurred, can_be_followed
from rainspread.numerics.spectra import Octaves

_USUAL_LIFE_H = 0.35
_USUAL_LIFE_POWER = 0.9
"""Features of 10 km last that long, and life grows with size to this power. It stands in for what cannot be measured."""


@dataclass(frozen=True)
class Cascade:
    now: np.ndarray
    before: np.ndarray
    """Spectra of the normal scores at the origin, and of the scan before moved on to the origin."""
    doubt: np.ndarray
    """The standard deviation of the scores where they are only guessed."""
    scores: NormalScores
    octaves: Octaves
    lag1: np.ndarray
    lag2: np.ndarray
    boost: np.ndarray
    """By octave: correlations one and two steps apart, and its size where it rains over its size on the canvas."""
    notes: Notes

    @classmethod
    def fit(cls, history: History, motion: np.ndarray, canvas: Canvas) -> "Cascade":
        """The origin's scan must have rain in it."""
        rain, cell_km = canvas.paste(history.latest), history.cell_km
        classes = ordered_classes(rain)
        scores = NormalScores.of(rain, classes)
        now, doubt = extended(scores.table.take(classes), canvas.known, cell_km)
        frames, weight = [now], np.minimum(4 * blurred((rain > 0).astype(np.float32), 5 / cell_km), 1)
        weight = (weight + np.float32(T.get("floor", 0.05))) * canvas.known
        for lag, scan in enumerate(history.scans.values[-2:-4:-1], 1):
            if not can_be_followed(moved := canvas.paste(advect(scan, motion, lag))):
                break
            seen = np.isfinite(moved) & canvas.known
            frames.append(
                np.where(seen, scores.table.take(ordered_classes(np.where(seen, moved, rain))), now)
            )
            weight *= np.where(seen, np.float32(1), np.float32(1e-3))
        spectra = fft.rfft2(np.array(frames), workers=CORES, norm="forward")
        octaves = Octaves.on(canvas.shape, history.cells.dy, history.cells.dx)
        measured = np.array([_measure(octaves, band, spectra, weight) for band in range(len(octaves))]).T
        life_h = T.get("life", 0.35) * (octaves.wavelengths_m / 10_000) ** T.get("lp", 0.9)
        lag1, lag2 = _lags(measured[1:], np.exp(-(history.step / HOUR) / life_h))
        text = "The scan before the origin is missing or dry, so usual lifetimes stand in for measured ones."
        notes = () if len(frames) > 1 else (Note("default", text),)
        before = (
            spectra[0]
            + np.float32(T.get("trend", 1)) * (spectra[min(1, len(frames) - 1)] - spectra[0])
            + np.float32(T.get("t2", 0)) * (spectra[-1] - spectra[0])
        )
        return cls(spectra[0].copy(), before, doubt, scores, octaves, lag1, lag2, measured[0], notes)

    def autoregression(self, *, by_scale: bool = True) -> AR2:
        """Coefficients by wavenumber or, if not `by_scale`, one pair for the field as a whole."""
        if by_scale:
            model = AR2.from_lags(*(self.octaves.curve(lags) for lags in (self.lag1, self.lag2)))
            return AR2(*(values.take(self.octaves.places) for values in vars(model).values()))
        power = np.abs(self.now) ** 2
        power[0, 0] = 0
        lags = (
            np.average(self.octaves.spread(lags), weights=power + 1e-30) for lags in (self.lag1, self.lag2)
        )
        return AR2(*(np.full(self.now.shape, value) for value in vars(AR2.from_lags(*lags)).values()))

    def amplitude(self) -> np.ndarray:
        """Of noise that looks like the rain: its own spectrum, as strong as it is where it rains."""
        amplitude = np.abs(self.now) * self.octaves.spread(self.boost ** T.get("boost", 1) * T.get("amp", 1))
        amplitude[0, 0] = 0
        amplitude[:, [0, -1]] *= np.sqrt(2)  # the real transform drops the imaginary half of these columns
        return amplitude


def _measure(octaves: Octaves, band: int, spectra: np.ndarray, weight: np.ndarray) -> list[float]:
    """One octave's boost, then its correlation with each earlier frame."""
    now, *earlier = octaves.coarse_band(spectra, band)
    weight = cv2.resize(weight, now.shape[::-1], interpolation=cv2.INTER_AREA)
    weighted = now * weight
    power = np.vdot(weighted, now) + 1e-12
    boost = np.sqrt(power / (weight.sum() + 1e-12) / (np.vdot(now, now) / now.size + 1e-12))
    lags = [
        np.vdot(weighted, then) / np.sqrt(power * np.vdot(then * weight, then) + 1e-12) for then in earlier
    ]
    return [min(boost, 8.0), *lags]


def _lags(measured: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lag1 = np.clip(measured[0], 0.01, 0.9995) if len(measured) else usual
    lag2 = np.clip(measured[1], 1e-4, lag1) if len(measured) > 1 else lag1**2
    # A larger scale does not die sooner than a smaller one; it only has fewer samples.
    lag1, lag2 = np.maximum.accumulate(lag1), np.maximum.accumulate(lag2)
    w = T.get("prior", 0.0)
    rate1, rate2 = -np.log(lag1), -np.log(lag2)
    shape = np.clip(rate2 / rate1, T.get("lo", 1.0), T.get("hi", 2.6))
    rate1 = T.get("rate", 1.0) * rate1 ** (1 - w) * (-np.log(usual)) ** w
    lag1 = np.exp(-rate1)
    # Below this the model would swing, and turn rain into its negative.
    steady = (3 * lag1**2 - 2 + 2 * (1 - lag1**2) ** 1.5) / np.maximum(lag1**2, 1e-6)
    return lag1, np.maximum(np.exp(-rate1 * shape), steady)
