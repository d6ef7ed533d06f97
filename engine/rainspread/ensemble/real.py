"""The REAL generator: rain times an error in decibels, correlated in space and time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.ensemble.error_statistics import ErrorSample
from rainspread.ensemble.persistence import Persistence
from rainspread.estimate.fitting import FittedOptions
from rainspread.estimate.merging import raw_radar
from rainspread.estimate.result import Estimate
from rainspread.estimate.variograms import described
from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import grid_of
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import step_of
from rainspread.model.times import HOUR
from rainspread.numerics.autoregression import AR2
from rainspread.numerics.random_fields import GaussianFields, covariance_root
from rainspread.numerics.streams import stream
from rainspread.numerics.variogram import Variogram

_NEPERS_PER_DB = float(np.log(10) / 10)
_LEAST_PAIRS = 10
_MOST_LASTING = 0.8
_MOST_NUGGET = 0.9
"""Above it the gauges are too far apart to show a range, and white noise would cancel over a catchment."""


class RealOptions(FittedOptions):
    around: Literal["estimate", "radar"] = Field(
        "estimate",
        title="Spread round",
        description="The best estimate, with its errors at gauges left out; or raw radar, with its bias.",
    )
    wet_mm: float = Field(
        0.2, gt=0, title="Wet threshold (mm)", description="Errors come from pairs this wet."
    )
    spread_db: float = Field(
        2.0, ge=0, le=10, title="Default spread (dB)", description="Used only where gauges cannot give it."
    )
    range_km: float = Field(
        40.0, gt=0, title="Default error range (km)", description="Used only where gauges cannot give it."
    )
    bias_doubt_db: float = Field(
        0.7,
        ge=0,
        le=10,
        title="Default uncertainty in the bias (dB)",
        description="The part of the spread that never averages out. Used only where gauges cannot give it.",
    )
    memory_h: float = Field(
        1.5, gt=0, title="Default error memory (h)", description="Used only where gauges cannot give it."
    )


@dataclass(frozen=True)
class RealModel:
    centre: xr.DataArray
    centre_left_out: xr.DataArray
    bias_db: float
    spread_db: float
    variogram: Variogram
    persistence: Persistence
    fields: GaussianFields
    gauge_root: np.ndarray
    """L of the repaired covariance between gauges."""
    left_out_db: np.ndarray
    """Bias and spread as fitted without each gauge, `(2, station)`."""
    notes: Notes
    common: float
    """Of the variance that lasts, the share that is one number for all places; the rest is a field."""

    @property
    def lags(self) -> tuple[float, float]:
        return self.persistence.lags

    @property
    def facts(self) -> dict[str, str]:
        return {
            "Bias": f"{self.bias_db:+.1f} dB",
            "Spread": f"{self.spread_db:.1f} dB",
            "Errors in space": described(self.variogram),
            "Errors in time": str(self.persistence),
        }

    def spread(self) -> np.ndarray:
        share = 10 ** (self.bias_db / 10) * np.expm1((self.spread_db * _NEPERS_PER_DB) ** 2) ** 0.5
        return self.centre.values * np.float32(share)

    def member(self, seed: int, number: int) -> np.ndarray:
        noise = self.fields.draw(stream(seed, "rain error", number), self.centre.sizes["time"])
        slow = stream(seed, "rain bias", number)
        bias = self.common**0.5 * slow.standard_normal() + (1 - self.common) ** 0.5 * self.fields.draw(
            slow, 1
        )
        return _perturb(
            self.centre.values, self.persistence.colour(noise, bias), self.bias_db, self.spread_db
        )

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        noise = self.persistence.series(
            stream(seed, "rain error at gauges", number), *self.centre_left_out.shape
        )
        return _perturb(self.centre_left_out.values, noise, *self.left_out_db)

    def errors_at_gauges(self, seed: int, number: int, steps: int) -> np.ndarray:
        """Errors in dB, `(time, station)`, with the gauges' own covariance in place of the fitted model."""
        noise = stream(seed, "rain error at gauges", number).standard_normal((steps, len(self.gauge_root)))
        return self.bias_db + AR2.from_lags(*self.lags).colour(noise @ self.gauge_root.T)


def fit_real(
    radar: xr.DataArray,
    gauges: Gauges,
    estimate: Estimate | None = None,
    *,
    options: RealOptions = RealOptions(),
) -> RealModel:
    """Germann et al. (2009), drawn by FFT so that it covers a whole grid."""
    raw = raw_radar(radar, gauges)
    base = estimate if estimate and options.around == "estimate" else raw
    grid, hours, training = grid_of(radar), step_of(radar) / HOUR, options.training(radar)
    sample, raw_sample = (
        ErrorSample.of(gauges.depth.values[training], field.left_out.values[training], wet_mm=options.wet_mm)
        for field in (base, raw)
    )

    def bias_and_spread(sample: ErrorSample) -> tuple[float, float]:
        if sample.pairs < _LEAST_PAIRS:
            return 0.0, options.spread_db
        # An estimate that used the gauges has had its bias taken out already.
        return 0.0 if base.uses_gauges else sample.total_bias_db, sample.spread_db

    enough = sample.pairs >= _LEAST_PAIRS
    # Errors at gauges left out hide their likeness: a gauge that reads high makes its neighbour look low.
    variogram = raw_sample.variogram(positions(gauges.depth, grid)) if enough else None
    if variogram and variogram.nugget > _MOST_NUGGET:
        variogram = None
    lag1, lag2 = (sample.lag_correlation(lag) if enough else None for lag in (1, 2))
    lasting_db = sample.lasting_db() if enough else None
    defaults = {
        f"uncertainty in the bias {options.bias_doubt_db:g} dB": lasting_db is None,
        f"spread {options.spread_db:g} dB": not enough,
        f"range {options.range_km:g} km": variogram is None,
        f"memory {options.memory_h:g} h": lag1 is None,
    }
    variogram = variogram or Variogram(1000 * options.range_km)
    lag1 = float(np.exp(-hours / options.memory_h)) if lag1 is None else lag1
    lasting = np.square(lasting_db or (0, options.bias_doubt_db)) / max(bias_and_spread(sample)[1] ** 2, 1e-9)
    lasting /= max(lasting.sum() / _MOST_LASTING, 1)
    return RealModel(
        base.rain,
        base.left_out,
        *bias_and_spread(sample),
        variogram,
        Persistence((lag1, lag1**2 if lag2 is None else lag2), float(lasting.sum())),
        GaussianFields.on(grid, variogram),
        covariance_root(sample.covariance()),
        np.array([bias_and_spread(sample.without(station)) for station in range(len(gauges))])
        .reshape(-1, 2)
        .T,
        _default_notes([text for text, used in defaults.items() if used], len(gauges), sample.pairs),
        float(lasting[1] / (lasting.sum() or 1)),
    )


def _perturb(
    rain: np.ndarray, noise: np.ndarray, bias_db: float | np.ndarray, spread_db: float | np.ndarray
) -> np.ndarray:
    """Noise of mean zero in decibels would raise the mean rain, so that rise is taken off."""
    spread = spread_db * _NEPERS_PER_DB
    noise *= spread
    noise += bias_db * _NEPERS_PER_DB - spread**2 / 2
    np.exp(noise, out=noise)
    noise *= rain
    return noise


def _default_notes(used: list[str], gauges: int, pairs: int) -> Notes:
    if not used:
        return ()
    reason = f"only {counted(pairs, 'wet radar-gauge pair')}" if gauges else "no gauges"
    return (Note("default", f"With {reason}, the error model uses defaults: {', '.join(used)}."),)
