"""The String of Beads model (Pegram and Clothier, 2001).

Each image is a power-law Gaussian field, autoregressive in time and carried by the wind. It becomes
rain through two numbers that themselves follow a bivariate autoregression: the wet area ratio and the
image mean flux.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtr, ndtri

from rainspread.model.grid import Grid
from rainspread.numerics.autoregression import AR2
from rainspread.numerics.random_fields import GaussianFields


def gaussian_beads(
    grid: Grid,
    travel_m: np.ndarray,
    random: np.random.Generator,
    *,
    slope: float,
    largest_m: float,
    life_steps: float,
    smallest_m: float = 0.0,
    stretch: float = 1.0,
) -> np.ndarray:
    """Fields of unit variance, one for each `(x, y)` row of `travel_m`, the wind's path so far.

    Power falls as wavenumber to the `-slope` between the two scales. `life_steps` is how long a feature
    of the largest scale lasts; smaller ones die sooner. Features are `stretch` times as long along the
    wind as across it.
    """
    padded = [fft.next_fast_len(size * 3 // 2, True) for size in grid.shape]
    north, east = fft.fftfreq(padded[0], grid.dy)[:, None], fft.fftfreq(padded[1], grid.dx)
    along = (east + 1j * north) * np.exp(-1j * np.arctan2(*travel_m[-1, ::-1]))
    wavenumber = np.hypot(along.real * stretch, along.imag)
    size = np.hypot(1, wavenumber * largest_m)
    power = size**-slope * np.exp(-((wavenumber * smallest_m) ** 2))
    fields = GaussianFields.from_power(power, grid.shape)
    columns = fields.amplitude.shape[1]
    # Two equal poles make a path that is smooth from one image to the next.
    pole = np.exp(-2 * size[:, :columns] ** 0.6 / life_steps)
    lag1 = 2 * pole / (1 + pole**2)
    spectra = AR2.from_lags(lag1, 2 * pole * lag1 - pole**2).colour(fields.spectra(random, len(travel_m)))
    spectra *= np.exp(-2j * np.pi * np.abs(east[:columns]) * travel_m[:, :1]).astype(np.complex64)[:, None]
    spectra *= np.exp(-2j * np.pi * north * travel_m[:, None, 1:]).astype(np.complex64)
    return np.ascontiguousarray(fields.to_space(spectra))


def image_scale_wander(steps: int, random: np.random.Generator, *, life_steps: float) -> np.ndarray:
    """Two related series of unit variance, `(time, 2)`, for the wet area ratio and the mean flux."""
    noise = random.standard_normal((steps, 2)) @ np.linalg.cholesky([[1, 0.7], [0.7, 1]]).T
    lag1 = np.exp(-1 / life_steps**2)
    return AR2.from_lags(lag1, lag1**3.6).colour(noise)


def rain_scaling(
    wet_area: np.ndarray, mean_flux: np.ndarray, *, skew: float
) -> tuple[np.ndarray, np.ndarray]:
    """The cut and the gain that give `beads_to_rain` this wet area ratio and mean, in expectation."""
    cut = -ndtri(np.clip(wet_area, 1e-9, 0.999))
    expected = np.exp(skew**2 / 2 - skew * cut) * ndtr(skew - cut) - ndtr(-cut)
    return cut.astype(np.float32), (mean_flux / expected).astype(np.float32)


def beads_to_rain(beads: np.ndarray, cut: np.ndarray, gain: np.ndarray, *, skew: float) -> np.ndarray:
    """Dry below the cut, and rising from zero like a log-normal above it."""
    return gain * np.expm1(skew * np.maximum(beads - cut, 0))
