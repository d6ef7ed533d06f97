"""Fields by scale: octave bands, and power spectra averaged round rings."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

_PLACES = 32
"""A wavenumber's place among the octaves is kept to this many parts of one."""


@dataclass(frozen=True)
class Octaves:
    """Overlapping bands that sum to the whole spectrum. The first is the finest; each is twice the one before."""

    shape: tuple[int, int]
    cell_m: tuple[float, float]
    wavelengths_m: np.ndarray
    places: np.ndarray
    """Of each wavenumber of a real transform."""

    @classmethod
    def on(cls, shape: tuple[int, int], dy: float, dx: float) -> "Octaves":
        finest = 2 * min(dy, dx)
        count = max(int(np.log2(max(shape[0] * dy, shape[1] * dx) / finest)), 1)
        octave = -np.log2(np.maximum(wavenumbers(shape, dy, dx) * np.float32(finest), np.float32(1e-9)))
        places = np.rint(np.clip(octave, 0, count - 1) * _PLACES).astype(np.int16)
        return cls(shape, (dy, dx), finest * 2.0 ** np.arange(count), places)

    def __len__(self) -> int:
        return len(self.wavelengths_m)

    def curve(self, by_band: np.ndarray) -> np.ndarray:
        """Values at every place, from one for each band."""
        return np.interp(np.arange((len(self) - 1) * _PLACES + 1) / _PLACES, np.arange(len(self)), by_band)

    def spread(self, by_band: np.ndarray) -> np.ndarray:
        """Values at every wavenumber, from one for each band."""
        return self.curve(by_band).astype(np.float32).take(self.places)

    def coarse_band(self, spectra: np.ndarray, band: int) -> np.ndarray:
        """One band without the mean, on no more cells than it needs. Spectra have the 'forward' norm."""
        rows, columns = (
            min(2 * fft.next_fast_len(int(2 * size * cell / self.wavelengths_m[band]) + 2, True), size)
            for size, cell in zip(self.shape, self.cell_m, strict=True)
        )
        kept = np.r_[: (rows + 1) // 2, -(rows // 2) : 0], slice(columns // 2 + 1)
        share = self.curve(np.arange(len(self)) == band).astype(np.float32).take(self.places[kept])
        share[0, 0] = 0
        return fft.irfft2(spectra[:, kept[0], kept[1]] * share, (rows, columns), norm="forward")


def wavenumbers(shape: tuple[int, ...], dy: float, dx: float) -> np.ndarray:
    """Cycles a metre, as laid out by a real transform."""
    down, across = fft.fftfreq(shape[0], dy).astype(np.float32), fft.rfftfreq(shape[1], dx).astype(np.float32)
    return np.sqrt(down[:, None] ** 2 + across**2)


def split_by_scale(field: np.ndarray, dy: float, dx: float, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `parts` fields, fine to coarse, that sum to `field`; and the wavelengths in metres between them."""
    mirrored = np.pad(np.nan_to_num(field), [(0, size) for size in field.shape], mode="symmetric")
    octaves = Octaves.on((mirrored.shape[0], mirrored.shape[1]), dy, dx)
    spectrum = fft.rfft2(mirrored)
    groups = np.array_split(np.arange(len(octaves)), min(parts, len(octaves)))
    shares = (octaves.spread(np.isin(np.arange(len(octaves)), group)) for group in groups)
    bands = [
        fft.irfft2(spectrum * share, mirrored.shape)[: field.shape[0], : field.shape[1]] for share in shares
    ]
    edges = np.array([octaves.wavelengths_m[group[-1]] * 2**0.5 for group in groups[:-1]])
    return np.where(np.isnan(field), np.nan, bands), edges


@dataclass(frozen=True)
class Spectrum:
    wavelengths_m: np.ndarray
    power: np.ndarray
    """The mean share of the variance that one wavenumber of each ring holds, in the field's unit squared."""

    @property
    def slope(self) -> float:
        """β, where power falls as wavenumber to the -β."""
        used = self.power > 0
        if used.sum() < 2:
            return np.nan
        return float(np.polyfit(np.log(self.wavelengths_m[used]), np.log(self.power[used]), 1)[0])


def power_spectrum(field: np.ndarray, dy: float, dx: float) -> Spectrum:
    """Average a field's power round rings of wavenumber that are a third of an octave wide.

    Parameters
    ----------
    field
        Values `(y, x)`. Missing cells take the mean.
    dy, dx
        The sides of a cell in metres.

    Returns
    -------
    Each ring's `wavelengths_m`, and its `power` in the field's unit squared.
    """
    spectrum, rings = _tapered_spectrum(field), _Rings.on(field.shape, dy, dx)
    return Spectrum(rings.wavelengths_m, rings.mean(np.abs(spectrum) ** 2))


def spectral_persistence(earlier: np.ndarray, later: np.ndarray, dy: float, dx: float) -> np.ndarray:
    """Correlate two fields within each ring of `power_spectrum`.

    Parameters
    ----------
    earlier, later
        Values on one grid, `(y, x)`.
    dy, dx
        The sides of a cell in metres.

    Returns
    -------
    A correlation for each ring; NaN where either field has no power.
    """
    first, second, rings = (
        _tapered_spectrum(earlier),
        _tapered_spectrum(later),
        _Rings.on(later.shape, dy, dx),
    )
    scale = np.sqrt(rings.mean(np.abs(first) ** 2) * rings.mean(np.abs(second) ** 2))
    return rings.mean((first * second.conj()).real) / np.where(scale > 0, scale, np.nan)


@dataclass(frozen=True)
class _Rings:
    inside: np.ndarray
    ring: np.ndarray
    wavelengths_m: np.ndarray

    @classmethod
    def on(cls, shape: tuple[int, ...], dy: float, dx: float) -> "_Rings":
        number = wavenumbers(shape, dy, dx)
        inside = (number > 0) & (number <= 0.5 / max(dy, dx))
        ring = np.unique(np.floor(3 * np.log2(number[inside])), return_inverse=True)[1]
        return cls(inside, ring, np.bincount(ring) / np.bincount(ring, number[inside]))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.ring, values[self.inside]) / np.bincount(self.ring)


def _tapered_spectrum(field: np.ndarray) -> np.ndarray:
    """Without the taper, the jump between opposite edges would pass for fine detail."""
    known = np.isfinite(field)
    anomaly = np.where(known, field - field[known].sum() / max(known.sum(), 1), 0)
    taper = np.outer(*(np.minimum(4 * np.hanning(size + 2)[1:-1], 1) for size in field.shape))
    return fft.rfft2(anomaly * taper, norm="forward") / np.sqrt(np.mean(taper**2))
