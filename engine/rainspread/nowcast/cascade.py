"""How long each scale of the rain lasts, in the frame that moves with it (Seed, 2003)."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from rainspread.model.notes import Note, Notes
from rainspread.model.times import HOUR
from rainspread.model.work import CORES
from rainspread.nowcast import tuning
from rainspread.nowcast.anchor import anchored_pattern, hold
from rainspread.nowcast.canvas import Canvas
from rainspread.nowcast.history import History
from rainspread.nowcast.latent import NormalScores, extended, ordered_classes
from rainspread.nowcast.tendency import Tendency
from rainspread.numerics.advection import departures, sample
from rainspread.numerics.autoregression import AR2
from rainspread.numerics.motion import can_be_followed
from rainspread.numerics.smoothing import gaussian_blur
from rainspread.numerics.spectra import Octaves

_USUAL_LIFE_H = 0.35
_USUAL_LIFE_POWER = 0.9
"""Features of 10 km last that long, and life grows with size to this power. It stands in for what cannot be measured."""
_MOST_BEND = 3.2
"""The most that two steps lose, as a multiple of what one loses. Above 2 the latest change goes on for a while."""
_MOMENTUM = 1.4


@dataclass(frozen=True)
class Cascade:
    now: np.ndarray
    before: np.ndarray
    """Spectra of the moving part of the normal scores at the origin, and a step before, moved on to the origin."""
    anchored: np.ndarray
    hold: np.ndarray
    """The part that stays, on the grid; and the share of it that is left at each step."""
    tendency: Tendency | None
    unseen_sd: np.ndarray
    """The standard deviation of the scores where they are only guessed."""
    scores: NormalScores
    octaves: Octaves
    lag1: np.ndarray
    lag2: np.ndarray
    boost: np.ndarray
    """By octave: correlations one and two steps apart, and its size where it rains over its size on the canvas."""
    notes: Notes

    @classmethod
    def fit(cls, history: History, motion: np.ndarray, canvas: Canvas, *, anchors: bool) -> "Cascade":
        """The origin's scan must have rain in it."""
        rain, cell_km = canvas.paste(history.latest), history.cell_km
        classes = ordered_classes(rain)
        scores = NormalScores.of(rain, classes)
        anchored = anchored_pattern(history, motion) if anchors else np.zeros_like(history.latest)
        moving = np.where(canvas.known, scores.table.take(classes) - canvas.paste(anchored), 0)
        now, unseen_sd = extended(moving, canvas.known, cell_km)
        frames, weight = [now], np.minimum(4 * gaussian_blur((rain > 0).astype(np.float32), 5 / cell_km), 1)
        weight = (weight + np.float32(0.05)) * canvas.known
        for scan, points in zip(history.scans.values[-2:-4:-1], departures(motion, 2), strict=False):
            if not can_be_followed(moved := canvas.paste(sample(scan, points))):
                break
            seen = np.isfinite(moved) & canvas.known
            then = scores.table.take(ordered_classes(np.where(seen, moved, rain)))
            frames.append(np.where(seen, then - canvas.paste(sample(anchored, points)), now))
            weight *= np.where(seen, np.float32(1), np.float32(1e-3))
        spectra = fft.rfft2(np.array(frames), workers=CORES, norm="forward")
        octaves = Octaves.on(canvas.shape, history.cells.dy, history.cells.dx)
        measured = np.array([_measure(octaves, band, spectra, weight) for band in range(len(octaves))]).T
        life_h = _USUAL_LIFE_H * (octaves.wavelengths_m / 10_000) ** _USUAL_LIFE_POWER
        lags = _lags(measured[1:], np.exp(-(history.step / HOUR) / life_h))
        text = "The scan before the origin is missing or dry, so usual lifetimes stand in for measured ones."
        notes = () if len(frames) > 1 else (Note("default", text),)
        before = spectra[0] + np.float32(_MOMENTUM) * (spectra[min(1, len(frames) - 1)] - spectra[0])
        return cls(
            spectra[0].copy(),
            before,
            anchored,
            hold(history),
            Tendency.of(history, motion, canvas, scores, anchored, now) if anchors else None,
            unseen_sd,
            scores,
            octaves,
            *lags,
            measured[0],
            notes,
        )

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
        amplitude = np.abs(self.now) * self.octaves.spread(self.boost)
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
    lag1 = np.clip(measured[0] if len(measured) else usual, 0.01, 0.9995)
    lag2 = np.clip(measured[1], 1e-4, lag1) if len(measured) > 1 else lag1**2
    # A larger scale does not die sooner than a smaller one; it only has fewer samples.
    lag1, lag2 = np.maximum.accumulate(lag1), np.maximum.accumulate(lag2)
    fitted, rate = tuning.FITTED, -np.log(lag1)
    bend = np.clip(-np.log(lag2) / rate, 1, _MOST_BEND)
    lag1 = np.exp(-fitted.measured_decay * rate) * usual**fitted.usual_decay
    # Below this the model would swing, and turn rain into its negative.
    steady = (3 * lag1**2 - 2 + 2 * (1 - lag1**2) ** 1.5) / np.maximum(lag1**2, 1e-6)
    return lag1, np.maximum(lag1**bend, steady)
