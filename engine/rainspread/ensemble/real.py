"""The REAL generator: rain times an error in decibels, correlated in space and time."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.ensemble.addressed import Address, first_step_of, noise_source
from rainspread.ensemble.error_model import ModelExtension
from rainspread.ensemble.error_statistics import ErrorSample
from rainspread.ensemble.persistence import GaugeNoise, Persistence
from rainspread.estimate.fitting import FittedOptions, folds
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
    gauge_noise: GaugeNoise
    notes: Notes
    common: float
    """Of the variance that lasts, the share that is one number for all places; the rest is a field."""
    round_radar: bool = False
    first_step: int | None = None
    """Set where it is a block of a longer period, whose errors pass as a first-order autoregression."""

    @property
    def extension(self) -> ModelExtension:
        return partial(_block, replace(self, centre=self.centre[:0].copy()))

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
        slow, steps = stream(seed, "rain bias", number), self.centre.sizes["time"]
        bias = self.common**0.5 * slow.standard_normal() + (1 - self.common) ** 0.5 * self.fields.draw(
            slow, 1
        )
        if isinstance(random := noise_source(seed, "rain error", number, self.first_step), Address):
            passing, lasting = self.persistence.passing_lags[0], self.persistence.lasting
            white = partial(self.fields.draw, count=1)
            noise = np.concatenate(
                list(random.series("rain error", white, steps, passing=passing, lasting=0))
            )
            noise = noise * np.float32((1 - lasting) ** 0.5) + np.float32(lasting**0.5 * bias)
        else:
            noise = self.persistence.colour(self.fields.draw(random, steps), bias)
        return _perturb(self.centre.values, noise, self.bias_db, self.spread_db)

    def member_left_out(self, seed: int, number: int) -> np.ndarray:
        random = noise_source(seed, "rain error at gauges", number, self.first_step)
        noise = self.gauge_noise.draw(random, len(self.centre_left_out))
        return _perturb(self.centre_left_out.values, noise, *self.left_out_db)

    def errors_at_gauges(self, seed: int, number: int, steps: int) -> np.ndarray:
        """Errors in dB, `(time, station)`, with the gauges' own covariance in place of the fitted model."""
        noise = stream(seed, "rain error at gauges", number).standard_normal((steps, len(self.gauge_root)))
        return self.bias_db + AR2.from_lags(*self.lags).colour(noise @ self.gauge_root.T)


@dataclass(frozen=True)
class _Statistics:
    """What a sample of errors shows, or the defaults where it cannot."""

    bias_db: float
    spread_db: float
    persistence: Persistence
    common: float
    defaults: list[str]

    @classmethod
    def of(cls, sample: ErrorSample, options: RealOptions, step_h: float, *, biased: bool) -> "_Statistics":
        enough = sample.pairs >= _LEAST_PAIRS
        spread_db = sample.spread_db if enough else options.spread_db
        lag1, lag2 = (sample.lag_correlation(lag) if enough else None for lag in (1, 2))
        lasting_db = sample.lasting_db() if enough else None
        defaults = {
            f"uncertainty in the bias {options.bias_doubt_db:g} dB": lasting_db is None,
            f"spread {options.spread_db:g} dB": not enough,
            f"memory {options.memory_h:g} h": lag1 is None,
        }
        lag1 = float(np.exp(-step_h / options.memory_h)) if lag1 is None else lag1
        lasting = np.square(lasting_db or (0, options.bias_doubt_db)) / max(spread_db**2, 1e-9)
        lasting /= max(lasting.sum() / _MOST_LASTING, 1)
        return cls(
            sample.total_bias_db if enough and biased else 0.0,
            spread_db,
            Persistence((lag1, lag1**2 if lag2 is None else lag2), float(lasting.sum())),
            float(lasting[1] / (lasting.sum() or 1)),
            [text for text, used in defaults.items() if used],
        )


def fit_real(
    radar: xr.DataArray,
    gauges: Gauges,
    estimate: Estimate | None = None,
    *,
    options: RealOptions = RealOptions(),
) -> RealModel:
    """Fit the REAL ensemble, 10 log₁₀ R' = 10 log₁₀ R + δ (Germann et al., 2009).

    The error δ, in decibels, is as large, wide and lasting as that at the gauges. It is drawn by FFT, so that
    it covers a whole grid.

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    estimate, options
        The estimate to draw round, and the defaults for what the gauges cannot give.

    Returns
    -------
    An error model, from which `draw_ensemble` draws members in mm a step.
    """
    raw = raw_radar(radar, gauges)
    base = estimate if estimate and options.around == "estimate" else raw
    grid, hours, training = grid_of(radar), step_of(radar) / HOUR, options.training(radar)

    def errors(field: Estimate, withheld: np.ndarray) -> ErrorSample:
        gauge, predicted = (
            gauges.depth.values[training][:, ~withheld],
            field.left_out_without(withheld)[training],
        )
        return ErrorSample.of(gauge, predicted, wet_mm=options.wet_mm)

    nobody = np.zeros(len(gauges), bool)
    sample = errors(base, nobody)
    # An estimate that used the gauges has had its bias taken out already.
    statistics = partial(_Statistics.of, options=options, step_h=hours, biased=not base.uses_gauges)
    fit, by_fold, left_out_db = statistics(sample), [], np.empty((2, len(gauges)))
    for fold in folds(len(gauges)):
        theirs = statistics(errors(base, fold))
        left_out_db[:, fold] = [[theirs.bias_db], [theirs.spread_db]]
        by_fold.append(theirs.persistence)
    # Errors at gauges left out hide their likeness: a gauge that reads high makes its neighbour look low.
    enough = sample.pairs >= _LEAST_PAIRS
    variogram = errors(raw, nobody).variogram(positions(gauges.depth, grid)) if enough else None
    defaults = fit.defaults
    if variogram is None or variogram.nugget > _MOST_NUGGET:
        variogram, defaults = (
            Variogram(1000 * options.range_km),
            [*defaults, f"range {options.range_km:g} km"],
        )
    return RealModel(
        base.rain,
        base.left_out,
        fit.bias_db,
        fit.spread_db,
        variogram,
        fit.persistence,
        GaussianFields.on(grid, variogram),
        covariance_root(sample.covariance()),
        left_out_db,
        GaugeNoise.of(by_fold, len(gauges)),
        _default_notes(defaults, len(gauges), sample.pairs),
        fit.common,
        round_radar=base is raw,
    )


def _block(fit: RealModel, radar: xr.DataArray, gauges: Gauges, estimate: Estimate) -> RealModel:
    base = raw_radar(radar, gauges) if fit.round_radar else estimate
    return replace(fit, centre=base.rain, centre_left_out=base.left_out, first_step=first_step_of(radar))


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
