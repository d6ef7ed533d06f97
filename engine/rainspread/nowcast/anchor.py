"""The part of the pattern that stays where it is while the rain moves through it.

Hills, coasts, storms that build backward and the radar's own range all hold a pattern in place.
"""

import cv2
import numpy as np
import pandas as pd

from rainspread.nowcast import tuning
from rainspread.nowcast.history import History
from rainspread.nowcast.latent import NormalScores, ordered_classes
from rainspread.numerics.advection import departures, sample
from rainspread.numerics.motion import can_be_followed
from rainspread.numerics.smoothing import gaussian_blur

_SCANS = 7
_SMOOTHING_KM = 8.0
_CELL_KM = 2.5
"""It is smooth, so it is worked out on cells of about this size."""
_TRIAL = pd.Timedelta(minutes=20)
_TRUST = 0.9
_MOST_SHARE = 0.5
_LEAST_CELLS = 100
_HOLDS_FOR_H = 3.0


def anchored_pattern(history: History, motion: np.ndarray) -> np.ndarray:
    """In normal scores, `(y, x)`: a share of the smoothed mean of the recent scans."""
    shape = history.latest.shape
    stride = max(min(int(_CELL_KM / history.cell_km), min(shape) // 32), 1)
    thin = np.s_[..., stride // 2 :: stride, stride // 2 :: stride]
    scans = history.scans.values[-_SCANS:][thin]
    ages = [age for age in range(len(scans)) if can_be_followed(scans[-1 - age])]
    if len(ages) < 2 or ages[0]:
        return np.zeros(shape, np.float32)
    table = NormalScores.of(scans[-1], ordered_classes(scans[-1])).table
    scores = {age: 0 * scans[-1 - age] + table.take(ordered_classes(scans[-1 - age])) for age in ages}
    sigma = _SMOOTHING_KM / (stride * history.cell_km)
    back = min(ages[1:], key=lambda age: abs(age * history.step - _TRIAL))
    earlier = _smooth_mean([scores[age] for age in ages if age >= back], sigma)
    near_rain = _smooth_mean([(scans[-1] + scans[-1 - back] > 0).astype(np.float32)], sigma) > 0.1
    *_, points = departures(motion[thin] / stride, back)
    stayed = _regressed(
        scores[0], [earlier, sample(earlier, points), sample(scores[back], points)], near_rain
    )
    share = np.clip(tuning.FITTED.anchored_share + _TRUST * stayed, 0, _MOST_SHARE)
    return cv2.resize(np.float32(share) * _smooth_mean(list(scores.values()), sigma), shape[::-1])


def hold(history: History) -> np.ndarray:
    """A storm that has stood for half an hour will not stand all day."""
    return np.exp(-((history.hours_ahead / _HOLDS_FOR_H) ** 2)).astype(np.float32)


def _smooth_mean(fields: list[np.ndarray], sigma: float) -> np.ndarray:
    """Of what is known."""
    total, count = np.nansum(fields, 0), np.isfinite(fields).sum(0, np.float32)
    return gaussian_blur(total, sigma) / (gaussian_blur(count, sigma) + np.float32(1e-3))


def _regressed(target: np.ndarray, terms: list[np.ndarray], cells: np.ndarray) -> float:
    """The first term's weight. Where the rain has hardly moved the terms are alike, and a ridge keeps it small."""
    table = np.array([values[cells] for values in (*terms, target)], float)
    if (table := table[:, np.isfinite(table).all(0)]).shape[1] < _LEAST_CELLS:
        return 0.0
    moments = np.cov(table)
    return float(np.linalg.solve(moments[:-1, :-1] + np.diag([5e-3, 1e-6, 1e-6]), moments[:-1, -1])[0])
