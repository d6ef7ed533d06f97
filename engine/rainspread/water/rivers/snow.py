"""A degree-day snow store, between the precipitation and the river model."""

import numpy as np
from numba import njit
from pydantic import Field

from rainspread.model.options import Options

_HALF_RANGE_C = 2.0
"""A catchment's parts are up to this much warmer or colder than its mean, as over 600 m of height."""


class SnowOptions(Options):
    store: bool = Field(True, title="Snow store", description="Used where a catchment has a temperature.")
    threshold_c: float = Field(1.0, ge=-10, le=10, title="Snow falls and melts at (°C)")
    melt_mm_day: float = Field(3.0, gt=0, le=20, title="Degree-day factor (mm a day and °C)")


def rain_and_melt(
    precipitation: np.ndarray, temperature_c: np.ndarray, step_h: float, options: SnowOptions
) -> np.ndarray:
    """mm a step that reach the soil, `(member, time)`. Where the temperature is unknown, all is rain."""
    warmth = temperature_c - options.threshold_c
    frozen = np.nan_to_num(np.clip((_HALF_RANGE_C - warmth) / (2 * _HALF_RANGE_C), 0, 1))
    # The mean of the degrees above the threshold, over an even range of temperatures.
    degrees = np.where(
        frozen > 0, _HALF_RANGE_C * (1 - frozen) ** 2, np.nan_to_num(warmth, nan=_HALF_RANGE_C)
    )
    return _through_the_pack(precipitation, frozen, degrees * options.melt_mm_day * step_h / 24)


@njit(cache=True, nogil=True)
def _through_the_pack(precipitation: np.ndarray, frozen: np.ndarray, most_melt: np.ndarray) -> np.ndarray:
    water = np.empty_like(precipitation)
    for member in range(len(precipitation)):
        pack = 0.0
        for step in range(len(frozen)):
            snowfall = frozen[step] * precipitation[member, step]
            melt = min(pack + snowfall, most_melt[step])
            pack += snowfall - melt
            water[member, step] = precipitation[member, step] - snowfall + melt
    return water
