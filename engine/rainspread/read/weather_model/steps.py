"""From one member's fields, which may be running totals, totals of a step or rates, to the rain of each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from rainspread.model.times import HOUR
from rainspread.model.weather_model import ModelMember
from rainspread.read.units import RainUnit
from rainspread.read.weather_model.fields import ModelField

Interval = tuple[pd.Timestamp, pd.Timestamp]
Terms = tuple[tuple[float, ModelField], ...]
"""A step's mm is the sum of these fields, each times its factor."""


def member_of(products: Sequence[Sequence[ModelField]], unit: RainUnit, running: bool) -> ModelMember | None:
    """The sum of some products, over the steps that all of them have. None if there is no such step.

    `running` says whether totals with no stated start run from the issue time.
    """
    steps = [_steps(sorted(fields, key=lambda field: field.end), unit, running) for fields in products]
    shared = [interval for interval in steps[0] if all(interval in others for others in steps)]
    if not shared:
        return None
    starts, ends = (pd.DatetimeIndex(times).as_unit("ns") for times in zip(*shared, strict=True))
    terms = tuple(tuple(term for part in steps for term in part[interval]) for interval in shared)
    return ModelMember(starts, ends, _StepReader(terms))


def _steps(fields: list[ModelField], unit: RainUnit, running: bool) -> dict[Interval, Terms]:
    if unit.kind == "rate" and all(field.start == field.end for field in fields):
        return _between_instants(fields, unit)
    steps: dict[Interval, Terms] = {}
    latest: dict[pd.Timestamp, ModelField] = {}
    for field in _with_starts(fields, running and unit.kind == "depth"):
        assert field.start is not None
        if field.end <= field.start:
            continue
        if (before := latest.get(field.start)) is None:
            steps[field.start, field.end] = ((_to_mm(field, unit), field),)
        elif before.end < field.end:
            steps[before.end, field.end] = ((_to_mm(field, unit), field), (-_to_mm(before, unit), before))
        latest[field.start] = field
    # Some centres give totals both from the start and from the last sixth hour.
    kept: list[Interval] = []
    for start, end in sorted(steps, key=lambda interval: (interval[1], interval[1] - interval[0])):
        if not kept or start >= kept[-1][1]:
            kept.append((start, end))
    return {interval: steps[interval] for interval in kept}


def _to_mm(field: ModelField, unit: RainUnit) -> float:
    return unit.factor * ((field.end - field.start) / HOUR if unit.kind == "rate" else 1.0)


def _with_starts(fields: list[ModelField], running: bool) -> list[ModelField]:
    """A step of no stated length is taken to be no longer than both of its neighbours, so that a gap shows."""
    ends = [fields[0].issued, *(field.end for field in fields)]
    gaps = [later - earlier for earlier, later in pairwise(ends)]
    started = []
    for number, field in enumerate(fields):
        if field.start not in (None, field.end):
            started.append(field)
            continue
        beside = [gap for gap in (*gaps[max(number - 1, 0) : number], *gaps[number + 1 : number + 2]) if gap]
        length = min(gaps[number], max(beside, default=gaps[number]))
        started.append(replace(field, start=field.issued if running else field.end - length))
    return started


def _between_instants(fields: list[ModelField], unit: RainUnit) -> dict[Interval, Terms]:
    """Rates are joined by straight lines."""
    steps: dict[Interval, Terms] = {}
    for before, field in pairwise(fields):
        if half := unit.factor * ((field.end - before.end) / HOUR) / 2:
            steps[before.end, field.end] = ((half, before), (half, field))
    return steps


@dataclass(frozen=True)
class _StepReader:
    steps: tuple[Terms, ...]

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        depths = np.empty((len(self.steps), len(cells)), np.float32)
        held: dict[object, np.ndarray] = {}
        for depth, terms in zip(depths, self.steps, strict=True):
            held = {
                f.decode: held[f.decode] if f.decode in held else _known(f.decode()[cells]) for _, f in terms
            }
            # Packing rounds each running total by itself, so a dry step may come out just below zero.
            depth[:] = np.maximum(sum(factor * held[field.decode] for factor, field in terms), 0)
        return depths


def _known(values: np.ndarray) -> np.ndarray:
    """What is far below zero is a code for 'unknown'."""
    return np.where((values > -0.5) & np.isfinite(values), values, np.float32(np.nan))
