"""The radar times a factor that the gauges give (Bruen and O'Loughlin, 2014)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, Protocol

import numpy as np
import xarray as xr
from pydantic import Field

from rainspread.estimate.fitting import FOLDS, FittedOptions, folds
from rainspread.estimate.merging import without_gauges
from rainspread.estimate.result import Estimate
from rainspread.model.gauges import Gauges, sample_at
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import like, rate_per_unit

Formula = Literal["totals", "step_ratios", "pair_ratios"]

_FORMULAS = {
    "totals": "Total gauge over total radar",
    "step_ratios": "Mean of each step's ratio",
    "pair_ratios": "Mean of each pair's ratio",
}
_DAILY_EDGES_MM = {"A": (0.5, 1, 5, 10), "B": (1, 5, 10, 20), "C": (5, 10, 20)}
_DAILY_SPLIT_MM = 2.0
_LEAST_CLASS_PAIRS = 3
_LEAST_CURVE_PAIRS = 8
_REFITTED_PAIRS = 2_000_000
"""Gauges are left out one at a time while that takes no more pairs than this, and else in groups."""


class FactorOptions(FittedOptions):
    threshold_mm: float = Field(
        0.2,
        ge=0,
        title="Least depth (mm)",
        description="A pair counts if gauge and radar both have this much.",
    )
    largest_factor: float = Field(
        10.0, ge=1, title="Largest factor", description="Factors stay between this and its inverse."
    )

    def bounded(self, factor: np.ndarray) -> np.ndarray:
        return np.clip(factor, 1 / self.largest_factor, self.largest_factor)


class RatioOptions(FactorOptions):
    formula: Formula = Field("totals", title="Formula", json_schema_extra={"labels": dict(_FORMULAS)})


class UniformOptions(RatioOptions):
    each_step: bool = Field(False, title="A factor for each step", description="The mean field bias.")
    steadying_pairs: float = Field(
        5.0,
        ge=0,
        title="Steadying pairs",
        description="A step's factor is pulled toward 1 as if this many more pairs agreed with the radar.",
    )


class PiecewiseOptions(RatioOptions):
    classes: Literal["automatic", "quantiles", "A", "B", "C"] = Field(
        "automatic",
        title="Classes of radar depth",
        description="Automatic takes set A for daily steps, and quantiles for others.",
        json_schema_extra={
            "labels": {
                name: f"{name}: {', '.join(map(str, edges))} mm/day"
                for name, edges in _DAILY_EDGES_MM.items()
            }
        },
    )


class CurveOptions(FactorOptions):
    form: Literal["power", "exponential"] = Field(
        "power", title="Curve", description="A R^B + C, or A exp(B R) + C."
    )
    split: bool = Field(
        False,
        title="Two curves",
        description="They meet at 2 mm for daily steps, and at the median for others.",
    )


@dataclass(frozen=True)
class _Pairs:
    """Those above the threshold, flat."""

    gauge: np.ndarray
    radar: np.ndarray
    step: np.ndarray

    @classmethod
    def of(cls, gauge: np.ndarray, radar: np.ndarray, threshold_mm: float) -> "_Pairs":
        wet = np.minimum(gauge, radar) >= max(threshold_mm * (1 - 1e-5), 1e-6)
        return cls(gauge[wet].astype(float), radar[wet].astype(float), np.nonzero(wet)[0])

    def where(self, chosen: np.ndarray) -> "_Pairs":
        return _Pairs(self.gauge[chosen], self.radar[chosen], self.step[chosen])

    def by_step(self, values: np.ndarray | None, steps: int = 0) -> np.ndarray:
        return np.bincount(self.step, values, steps)

    def step_factors(self, formula: Formula, steps: int = 0) -> np.ndarray:
        """NaN in a step without pairs."""
        if formula == "pair_ratios":
            above, below = self.by_step(self.gauge / self.radar, steps), self.by_step(None, steps)
        else:
            above, below = self.by_step(self.gauge, steps), self.by_step(self.radar, steps)
        return above / np.where(below > 0, below, np.nan)

    def factor(self, formula: Formula) -> float:
        """Their equations 3, 1 and 2."""
        if not self.gauge.size:
            return 1.0
        if formula == "totals":
            return float(self.gauge.sum() / self.radar.sum())
        return float(np.nanmean(self.step_factors(formula)))


class _Rule(Protocol):
    def __call__(self, depth: np.ndarray) -> np.ndarray: ...

    def facts(self) -> dict[str, str]: ...


@dataclass(frozen=True)
class ClassFactors:
    edges: np.ndarray
    factors: np.ndarray
    thin_classes: int = 0

    def __call__(self, depth: np.ndarray) -> np.ndarray:
        return depth * self.factors.astype(np.float32)[np.searchsorted(self.edges, depth, "right")]

    def facts(self) -> dict[str, str]:
        if not self.edges.size:
            return {"Factor": f"{self.factors[0]:.2f}"}
        lows = (0, *self.edges)
        return {
            f"Factor from {low:.3g} mm": f"{factor:.2f}"
            for low, factor in zip(lows, self.factors, strict=True)
        }


@dataclass(frozen=True)
class StepFactors:
    factors: np.ndarray

    def __call__(self, depth: np.ndarray) -> np.ndarray:
        return (depth.T * self.factors.astype(np.float32)).T

    def facts(self) -> dict[str, str]:
        return {"Factors": f"{self.factors.min():.2f} to {self.factors.max():.2f}"}


@dataclass(frozen=True)
class FactorCurve:
    """A R^B + C or A exp(B R) + C. It is level beyond the depths that it was fitted to."""

    a: float
    b: float
    c: float
    depths: tuple[float, float]
    options: CurveOptions

    def factor(self, depth: np.ndarray) -> np.ndarray:
        basis = _basis(self.options.form, np.clip(depth, *self.depths, dtype=float), self.b)
        return self.options.bounded(self.a * basis + self.c)

    def __str__(self) -> str:
        term = f"R^{self.b:.3g}" if self.options.form == "power" else f"exp({self.b:.3g} R)"
        return f"{self.a:.3g} {term} {'−' if self.c < 0 else '+'} {abs(self.c):.3g}"


@dataclass(frozen=True)
class FactorCurves:
    curves: tuple[FactorCurve, ...]
    split_mm: float = np.inf

    def __call__(self, depth: np.ndarray) -> np.ndarray:
        adjusted = np.array(depth, np.float32)
        for curve, chosen in zip(self.curves, (depth < self.split_mm, depth >= self.split_mm), strict=False):
            chosen &= depth > 0
            adjusted[chosen] *= curve.factor(depth[chosen])
        return adjusted

    def facts(self) -> dict[str, str]:
        if len(self.curves) == 1:
            return {"Factor, for R in mm": str(self.curves[0])}
        sides = zip(("under", "from"), self.curves, strict=True)
        return {f"Factor {side} {self.split_mm:.3g} mm": str(curve) for side, curve in sides}


def uniform_adjustment(
    radar: xr.DataArray, gauges: Gauges, *, options: UniformOptions = UniformOptions()
) -> Estimate:
    """Multiply the radar R by the mean-field bias, by default ΣG / ΣR at the gauges (Bruen and O'Loughlin, 2014).

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The factor's formula, and whether each step has its own.

    Returns
    -------
    `rain` in mm a step, `(time, y, x)`, and each gauge's `left_out` prediction, `(time, station)`.
    """
    if options.each_step:
        return _adjust(partial(_fit_steps, options, len(radar)), radar, gauges, options, slice(None))
    return _adjust(partial(_fit_classes, options, ()), radar, gauges, options, options.training(radar))


def piecewise_adjustment(
    radar: xr.DataArray, gauges: Gauges, *, options: PiecewiseOptions = PiecewiseOptions()
) -> Estimate:
    """Multiply the radar by one gauge-to-radar factor for each class of its depth (Bruen and O'Loughlin, 2014).

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The classes, and the factor's formula.

    Returns
    -------
    `rain` in mm a step, `(time, y, x)`, and each gauge's `left_out` prediction, `(time, station)`.
    """
    days = 1 / rate_per_unit(radar) / 24
    name = "A" if options.classes == "automatic" and np.isclose(days, 1) else options.classes
    edges = tuple(edge * days for edge in _DAILY_EDGES_MM[name]) if name in _DAILY_EDGES_MM else None
    return _adjust(partial(_fit_classes, options, edges), radar, gauges, options, options.training(radar))


def curve_adjustment(
    radar: xr.DataArray, gauges: Gauges, *, options: CurveOptions = CurveOptions()
) -> Estimate:
    """Multiply the radar R by A R^B + C or A exp(B R) + C (Bruen and O'Loughlin, 2014).

    Parameters
    ----------
    radar, gauges
        Depths in mm a step on one clock, `(time, y, x)` and `(time, station)`.
    options
        The curve's form, and the least depth of the pairs that fit it.

    Returns
    -------
    `rain` in mm a step, `(time, y, x)`, and each gauge's `left_out` prediction, `(time, station)`.
    """
    split_mm = _DAILY_SPLIT_MM if np.isclose(rate_per_unit(radar), 1 / 24) else None
    return _adjust(
        partial(_fit_curves, options, split_mm), radar, gauges, options, options.training(radar), cost=20
    )


def _fit_steps(options: UniformOptions, steps: int, pairs: _Pairs) -> StepFactors:
    count = pairs.by_step(None, steps)
    trust = count / np.maximum(count + options.steadying_pairs, 1e-9)
    return StepFactors(
        options.bounded(np.nan_to_num(pairs.step_factors(options.formula, steps), nan=1) ** trust)
    )


def _fit_classes(options: RatioOptions, given: tuple[float, ...] | None, pairs: _Pairs) -> ClassFactors:
    edges = np.array(given or (), float)
    if given is None and (classes := min(5, pairs.radar.size // 10)) > 1:
        edges = np.unique(np.quantile(pairs.radar, np.arange(1, classes) / classes))
    number = np.searchsorted(edges, pairs.radar, "right")
    thin = np.bincount(number, minlength=edges.size + 1) < _LEAST_CLASS_PAIRS
    factors = [
        (pairs if few else pairs.where(number == one)).factor(options.formula) for one, few in enumerate(thin)
    ]
    return ClassFactors(edges, options.bounded(np.array(factors)), int(thin.sum()) if edges.size else 0)


def _fit_curves(options: CurveOptions, split_mm: float | None, pairs: _Pairs) -> _Rule:
    if pairs.radar.size < _LEAST_CURVE_PAIRS:
        return ClassFactors(np.empty(0), options.bounded(np.array([pairs.factor("totals")])))
    split_mm = split_mm or float(np.median(pairs.radar))
    light = pairs.radar < split_mm
    if options.split and min(light.sum(), (~light).sum()) >= _LEAST_CURVE_PAIRS:
        return FactorCurves(
            tuple(_fit_curve(options, pairs.where(side)) for side in (light, ~light)), split_mm
        )
    return FactorCurves((_fit_curve(options, pairs),))


def _fit_curve(options: CurveOptions, pairs: _Pairs) -> FactorCurve:
    """Least squares on the factor with weights R, which keeps the total. A and C are linear, so only B is searched."""
    depth, share = pairs.radar, pairs.radar / pairs.radar.sum()
    mean_factor = float(pairs.gauge.sum() / depth.sum())
    if options.form == "power":
        ladder = np.linspace(-2.05, 1.05, 12)
    else:
        ladder = -np.geomspace(0.1 / depth.max(), 2 / np.quantile(depth, 0.1), 12)
    for _ in range(4):
        basis = _basis(options.form, depth, ladder[:, None])
        mean = basis @ share
        basis -= mean[:, None]
        covariance, variance = basis @ (share * pairs.gauge / depth), basis**2 @ share + 1e-12
        best = int(np.argmax(covariance**2 / variance))
        a, b = float(covariance[best] / variance[best]), float(ladder[best])
        c = mean_factor - a * float(mean[best])
        ladder = np.linspace(ladder[max(best - 1, 0)], ladder[min(best + 1, ladder.size - 1)], 8)
    return FactorCurve(a, b, c, (float(depth.min()), float(depth.max())), options)


def _basis(form: str, depth: np.ndarray, b: np.ndarray | float) -> np.ndarray:
    return np.exp(b * (np.log(depth) if form == "power" else depth))


@dataclass(frozen=True)
class _Refit:
    fit: Callable[[_Pairs], _Rule]
    gauge: np.ndarray
    radar: np.ndarray
    threshold_mm: float
    training: slice

    def pairs(self, withheld: np.ndarray) -> _Pairs:
        return _Pairs.of(
            self.gauge[self.training, ~withheld], self.radar[self.training, ~withheld], self.threshold_mm
        )

    def at(self, stations: np.ndarray, withheld: np.ndarray) -> np.ndarray:
        return self.fit(self.pairs(withheld))(self.radar[:, stations])

    def at_others(self, withheld: np.ndarray) -> np.ndarray:
        return self.at(~withheld, withheld)


def _adjust(
    fit: Callable[[_Pairs], _Rule],
    radar: xr.DataArray,
    gauges: Gauges,
    options: FactorOptions,
    training: slice,
    cost: int = 1,
) -> Estimate:
    if not len(gauges):
        return without_gauges(radar, gauges)
    refit = _Refit(fit, gauges.depth.values, sample_at(radar, gauges).values, options.threshold_mm, training)
    pairs = refit.pairs(np.zeros(len(gauges), bool))
    rule, left_out = fit(pairs), np.empty(gauges.depth.shape, np.float32)
    groups = max(FOLDS, _REFITTED_PAIRS // max(cost * pairs.radar.size, gauges.depth.size // 10, 1))
    for fold in folds(len(gauges), groups):
        left_out[:, fold] = refit.at(fold, fold)
    return Estimate(
        like(radar, rule(radar.values)),
        like(gauges.depth, left_out),
        notes=_notes(rule, pairs, options),
        facts={**rule.facts(), "Pairs used": f"{pairs.radar.size:,}"},
        adjustment=None if isinstance(rule, StepFactors) else rule,
        without=refit.at_others,
    )


def _notes(rule: _Rule, pairs: _Pairs, options: FactorOptions) -> Notes:
    if not pairs.radar.size:
        return (Note("fallback", f"No pair has {options.threshold_mm:g} mm, so the radar stands as it is."),)
    notes = []
    if isinstance(rule, StepFactors):
        factors = rule.factors
        if idle := factors.size - np.unique(pairs.step).size:
            notes.append(Note("fallback", f"With no wet pair, the factor is 1 in {counted(idle, 'step')}."))
    else:
        depths = np.geomspace(pairs.radar.min(), pairs.radar.max(), 400)
        factors = rule(depths) / depths
        if (np.diff(rule(depths)) < -1e-6).any():
            notes.append(
                Note("clipped", "The factors reorder depths: some lighter radar rain comes out heavier.")
            )
    if np.abs(np.log(factors)).max() >= np.log(options.largest_factor) - 1e-5:
        notes.append(
            Note("clipped", f"The factor was held within {options.largest_factor:g} times, up or down.")
        )
    if isinstance(rule, ClassFactors) and rule.thin_classes:
        text = (
            f"With too few pairs, {counted(rule.thin_classes, 'class', 'classes')} took the overall factor."
        )
        notes.append(Note("fallback", text))
    if isinstance(options, CurveOptions) and len(getattr(rule, "curves", ())) < 1 + options.split:
        simpler = "one curve" if isinstance(rule, FactorCurves) else "one factor"
        notes.append(
            Note("fallback", f"With only {counted(pairs.radar.size, 'wet pair')}, {simpler} was fitted.")
        )
    return tuple(notes)
