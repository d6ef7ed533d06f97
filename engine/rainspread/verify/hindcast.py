"""Forecasts from many past origins, scored by method, lead time, threshold and storm type."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.times import format_duration
from rainspread.scores.bootstrap import Interval, interval_of, resampled
from rainspread.scores.cases import Score, ratio
from rainspread.scores.roc import Roc
from rainspread.scores.sheet import ScoreSheet
from rainspread.verify.hindcast_case import Case
from rainspread.verify.hindcast_plan import Reference

StormType = Literal["all", "convective", "stratiform"]
Measure = Callable[[ScoreSheet], Score]


@dataclass(frozen=True)
class Hindcast:
    against: Reference
    origins: pd.DatetimeIndex
    convective: np.ndarray
    """For each origin."""
    leads: pd.TimedeltaIndex
    sheets: dict[str, ScoreSheet]
    """By method; each by origin and lead time. All are of the same cases."""
    notes: Notes = ()

    @classmethod
    def of(
        cls, outcomes: Sequence[Case | InputError], against: Reference, leads: pd.TimedeltaIndex, notes: Notes
    ) -> "Hindcast":
        cases = [outcome for outcome in outcomes if isinstance(outcome, Case)]
        if faults := [outcome for outcome in outcomes if isinstance(outcome, InputError)]:
            if not cases:
                raise faults[0]
            text = f"The hindcast leaves out {counted(len(faults), 'origin')}. {faults[0].source}: {faults[0].cause}."
            notes += (Note("dropped", text),)
        if short := sum(case.short_of_members for case in cases):
            text = f"At {counted(short, 'origin')} past motions gave too few members, so some count twice."
            notes += (Note("gap", text),)
        sheets = {name: ScoreSheet.stacked([case.sheets[name] for case in cases]) for name in cases[0].sheets}
        scored, observed = (
            next(iter(sheets.values())).cases[:, -1].sum(),
            sum(case.observed[-1] for case in cases),
        )
        if scored < 0.995 * observed:
            text = f"Only what all methods forecast is scored: {scored / observed:.0%} at {format_duration(leads[-1])}."
            notes += (Note("dropped", text),)
        origins, convective = (
            pd.DatetimeIndex([c.origin for c in cases]),
            np.array([c.convective for c in cases]),
        )
        return cls(against, origins, convective, leads, sheets, notes)

    @property
    def methods(self) -> list[str]:
        return list(self.sheets)

    @property
    def thresholds(self) -> tuple[float, ...]:
        return next(iter(self.sheets.values())).thresholds

    @property
    def storm_types(self) -> list[StormType]:
        """Those that have origins."""
        kinds: list[StormType] = ["all", "convective", "stratiform"]
        return [kind for kind in kinds if self._origins_of(kind).any()]

    def of_type(self, storms: StormType) -> "Hindcast":
        if not (kept := self._origins_of(storms)).any():
            raise InputError(
                "The hindcast", f"none of its origins is {storms}", "Choose all storms, or more origins"
            )
        sheets = {name: sheet[kept] for name, sheet in self.sheets.items()}
        return replace(self, origins=self.origins[kept], convective=self.convective[kept], sheets=sheets)

    def pooled(self, method: str) -> ScoreSheet:
        """Over all origins, by lead time."""
        return self.sheets[method].pooled()

    def roc(self, method: str, lead: pd.Timedelta, threshold: float) -> Roc:
        return self.pooled(method)[self.leads.get_loc(lead)].roc(threshold)

    def interval(self, method: str, measure: Measure, *, level: float = 0.9) -> Interval:
        """A score by lead time, such as `lambda sheet: sheet.crps`, with its block-bootstrap interval."""
        drawn = self.sheets[method].pooled(self._resampled())
        return interval_of(measure(self.pooled(method)), measure(drawn), level)

    def gain(self, method: str, baseline: str, *, over: np.ndarray | None = None) -> Interval:
        """The share of the baseline's CRPS that a method takes off: by lead time, or `over` a mask of them.

        Both see the same resamples, so the interval says whether they differ.
        """

        def share(weights: np.ndarray | None) -> Score:
            own, other = (self.sheets[name].pooled(weights).sums["crps"] for name in (method, baseline))
            return 1 - (ratio(own, other) if over is None else ratio(own @ over, other @ over))

        return interval_of(share(None), share(self._resampled()))

    def _origins_of(self, storms: StormType) -> np.ndarray:
        return (
            np.ones_like(self.convective) if storms == "all" else self.convective == (storms == "convective")
        )

    def _resampled(self) -> np.ndarray:
        """How often each origin is drawn, `(draw, origin)`. Origins whose forecasts overlap stay together."""
        count = len(self.origins)
        overlapping = self.origins.searchsorted(self.origins + self.leads[-1]) - np.arange(count)
        picks = resampled(count, block=int(np.median(overlapping)))
        return np.array([np.bincount(row, minlength=count) for row in picks]).reshape(-1, count)
