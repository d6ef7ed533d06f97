"""A model's member made into one that may really happen: displaced in place and time, and made wetter or drier."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.special import ndtri

from rainspread.model.times import HOUR
from rainspread.nowcast.blending.guidance import Guidance
from rainspread.numerics.streams import stream

_HALVING_TO_KM = 0.12
"""Shifts with a standard deviation of this share of a wavelength halve its correlation."""
_UNSKILLED_KM = 110.0
"""A model with no skill even at large scales is displaced so much further."""
_KM_AN_HOUR = 40.0
"""An error of this many kilometres goes with one of an hour."""
_AMOUNT_SD = (0.15, 0.8)
"""Of the logarithm of the amount: for a perfect model, and what no skill adds."""
_ENSEMBLE_LEFT = 0.8
"""An ensemble has some of its own error in its spread, and needs only this share of the displacement."""
_LASTS_H = 18.0
_SHIFTS_UP_TO = 6 * HOUR
_STRIDES = np.sqrt([2, 3, 5, 7, 11]) % 1


def member_normals(seed: int, number: int, knot: int = 0) -> np.ndarray:
    """Five standard normal numbers: north, east, time, amount, and trust in the model.

    Members come in antithetic pairs, and any run of them covers each axis evenly.
    """
    shares = (stream(seed, "weather model", knot).random(5) + number // 2 * np.roll(_STRIDES, knot)) % 1
    return ndtri(np.clip(shares, 1e-3, 1 - 1e-3)) * (-1 if number % 2 else 1)


@dataclass(frozen=True)
class Errors:
    """The model's errors at some lead times: standard deviations, or one member's draw."""

    north_km: np.ndarray
    east_km: np.ndarray
    late_h: np.ndarray
    log_amount: np.ndarray

    @classmethod
    def expected(cls, guidance: Guidance, leads_h: np.ndarray) -> "Errors":
        skills = [guidance.skill(lead) for lead in leads_h]
        unskilled = 1 - np.array([skill.ceiling for skill in skills])
        km = _HALVING_TO_KM * np.array([skill.halving_km for skill in skills]) + _UNSKILLED_KM * unskilled**2
        unskilled = 1 - np.array([skill.amounts for skill in skills])
        km *= _ENSEMBLE_LEFT if guidance.size > 1 else 1
        if (
            guidance.placed.remapping is None
        ):  # rain in the wrong place shows in a table as rain at the wrong time
            return cls(
                0 * km, 0 * km, 1.5 * km / _KM_AN_HOUR, 1.3 * (_AMOUNT_SD[0] + _AMOUNT_SD[1] * unskilled)
            )
        return cls(km, km, km / _KM_AN_HOUR, _AMOUNT_SD[0] + _AMOUNT_SD[1] * unskilled)

    def drawn(self, seed: int, number: int, leads_h: np.ndarray) -> "Errors":
        """They change slowly with the lead time. The amounts' mean over members is 1."""
        knots, within = np.divmod(leads_h / _LASTS_H, 1)
        normals = np.array([member_normals(seed, number, knot) for knot in range(int(knots.max()) + 2)]).T
        turn, knots = within * np.pi / 2, knots.astype(int)
        north, east, late, amount, _ = normals[:, knots] * np.cos(turn) + normals[:, knots + 1] * np.sin(turn)
        log_amount = self.log_amount * amount - self.log_amount**2 / 2
        return Errors(self.north_km * north, self.east_km * east, self.late_h * late, log_amount)


@dataclass(frozen=True)
class CoarseRain:
    """One of the model's members round the forecast's hours, with its gaps filled so that it can be displaced."""

    rates: np.ndarray
    """mm/h, `(hour, y, x)`."""
    known: np.ndarray
    first_h: float
    """The lead time at which the first hour starts."""

    def hours_at(self, leads_h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hours whose middles lie before and after these lead times, and the weight of the later."""
        place = np.clip(leads_h - self.first_h - 0.5, 0, len(self.rates) - 1)
        before = place.astype(int)
        return before, np.minimum(before + 1, len(self.rates) - 1), (place - before).astype(np.float32)

    def hour_of(self, leads_h: np.ndarray) -> np.ndarray:
        return np.clip(np.ceil(leads_h - self.first_h - 1e-6).astype(int) - 1, 0, len(self.rates) - 1)


def coarse_rain(guidance: Guidance, number: int, last_h: float) -> CoarseRain:
    """For the forecast's member `number`. Each round of the model's members starts one further on."""
    return _coarse_rain(guidance, (number + number // guidance.size) % guidance.size, int(np.ceil(last_h)))


@lru_cache(maxsize=8)
def _coarse_rain(guidance: Guidance, own: int, last_h: int) -> CoarseRain:
    first = max(guidance.origin - _SHIFTS_UP_TO, guidance.runs[0].issued).floor("h")
    edges = pd.date_range(first, guidance.origin + (last_h + 1) * HOUR + _SHIFTS_UP_TO, freq="h", unit="ns")
    rates = guidance.placed.rates(guidance.runs, own, edges)
    known = np.isfinite(rates)
    present = np.flatnonzero(known.any((1, 2)))
    if present.size and guidance.placed.remapping:
        rates = _mirrored_outward(rates, known.any(0))
    for hour in np.flatnonzero(~known.any((1, 2))) if present.size else ():
        rates[hour] = rates[present[np.abs(present - hour).argmin()]]
    return CoarseRain(
        np.nan_to_num(rates) * np.float32(guidance.bias), known, (first - guidance.origin) / HOUR
    )


def _mirrored_outward(rates: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """Beyond the model's edge lies its mirror image, which has rain of the right kind."""
    if covered.all():
        return rates
    rows, columns = (np.flatnonzero(covered.any(axis)) for axis in (1, 0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    nearest = ndimage.distance_transform_edt(~covered[box], return_distances=False, return_indices=True)
    widths = (rows[0], len(covered) - 1 - rows[-1], columns[0], covered.shape[1] - 1 - columns[-1])
    return np.array(
        [cv2.copyMakeBorder(field[box][*nearest], *widths, cv2.BORDER_REFLECT) for field in rates]
    )
