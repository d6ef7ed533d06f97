"""What a weather model offers at one origin, and how far it can be trusted. Nothing later is read."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.rain import RadarRecord
from rainspread.model.times import HOUR, Duration, format_duration, format_instant
from rainspread.model.weather_model import ModelRun
from rainspread.nowcast.blending.placed import PlacedModel
from rainspread.nowcast.blending.skill import ModelSkill
from rainspread.nowcast.correction import Correction

LONGEST_HORIZON = 48 * HOUR

_DEFAULT_SKILL = ModelSkill()
_RECENT_H = 3
_PAST = pd.Timedelta(days=10)
_PAST_RUNS = 8
_PAST_HOURS = 48
_MOST_VALUES = 30_000_000
"""Of radar, read for the past runs' skill."""
_SCANS_AN_HOUR = 4
_MEMBERS_COMPARED = 3
_BIAS_NEEDS_H = 12
_BIAS_PRIOR_MM = 20.0
"""The past needs about this much rain before half of its bias is believed."""


def _within_reach(lead: pd.Timedelta) -> pd.Timedelta:
    if lead > LONGEST_HORIZON:
        raise ValueError("Choose 48h or less")
    return lead


ModelLead = Annotated[Duration, AfterValidator(_within_reach)]
Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Guidance:
    placed: PlacedModel
    origin: pd.Timestamp
    runs: tuple[ModelRun, ...]
    """The newest first. Older ones stand in where it has no step. Empty if none can be used."""
    now: ModelSkill = _DEFAULT_SKILL
    usual: ModelSkill = _DEFAULT_SKILL
    bias: float = 1.0
    """The model's rain is multiplied by this."""
    notes: Notes = ()

    @classmethod
    def at(
        cls,
        origin: pd.Timestamp,
        placed: PlacedModel,
        radar: RadarRecord | None = None,
        correction: Correction | None = None,
    ) -> "Guidance":
        """With no radar, or for a table, the skill is the default and no bias is taken out."""
        model = placed.model
        runs = tuple(run for run in model.available(origin) if run.end > origin)
        if not runs:
            return cls(placed, origin, (), notes=(Note("fallback", _why_none(placed, origin)),))
        text = f"The weather model's run is that of {format_instant(runs[0].issued)}"
        notes = (*model.notes, Note("read", f"{text}, with {counted(len(runs[0].members), 'member')}."))
        guidance = cls(placed, origin, runs, notes=notes)
        if radar is None or placed.remapping is None:
            text = "No radar could be compared with the weather model, so its skill is the default."
            return replace(guidance, notes=(*notes, Note("default", text)))
        return _Comparison(guidance, radar, correction.bias if correction else 1.0).measured()

    @property
    def size(self) -> int:
        return len(self.runs[0].members)

    def fault(self) -> InputError:
        """For work that cannot do without a run, when there is none."""
        why = self.notes[0].text.removeprefix("The weather model is ").rstrip(".")
        return InputError("The weather model", f"it is {why}", "Choose another origin, or add runs")

    def skill(self, lead_h: float) -> ModelSkill:
        return self.now.toward(self.usual, lead_h)

    def coverage_notes(self, lead: pd.Timedelta, instead: str) -> Notes:
        """Where the newest run falls short within `lead`. `instead` says what is then done, as a clause."""
        newest, end = self.runs[0], self.origin + lead
        edges = pd.date_range(self.origin.floor("h"), end.ceil("h"), freq="h", unit="ns")
        notes = []
        inside = (
            self.placed.inside(self.placed.rates(runs, 0, edges)) for runs in (self.runs[:1], self.runs)
        )
        shares = np.array([np.isfinite(rates).mean((1, 2)) for rates in inside])
        covered = shares > 0
        if (~covered[0] & covered.any(0)).any():
            notes.append(
                Note(
                    "fallback", "An earlier run of the weather model stands in where the latest has no step."
                )
            )
        if (last := max(run.end for run in self.runs)) < end:
            notes.append(
                Note("fallback", f"The weather model ends at {format_instant(last)}; after that {instead}.")
            )
        if hours := np.count_nonzero(~covered.any(0) & (edges[1:] <= last)):
            notes.append(
                Note("gap", f"The weather model lacks steps in {counted(hours, 'hour')}; there {instead}.")
            )
        member = newest.members[0]
        lengths = (member.ends - member.starts)[(member.ends > self.origin) & (member.starts < end)]
        if ((lengths[:-1] > lengths[1:]) & (lengths[:-1] > HOUR)).any():
            text = f"The weather model lacks steps, so a total of up to {format_duration(lengths.max())} is spread evenly."
            notes.append(Note("gap", text))
        if self.placed.remapping and (share := shares[shares > 0].min(initial=1)) < 0.99:
            notes.append(
                Note("gap", f"The weather model covers {share:.0%} of the area; elsewhere {instead}.")
            )
        return tuple(notes)


def _why_none(placed: PlacedModel, origin: pd.Timestamp) -> str:
    model, start = placed.model, f"The weather model is not used at {format_instant(origin)}:"
    arrived = [run for run in model.runs if run.issued + model.delay <= origin]
    if not arrived:
        first, delay = format_instant(model.runs[0].issued), format_duration(model.delay)
        return f"{start} its first run, of {first}, had not arrived, with a delay of {delay}."
    latest = f"{start} its latest run, of {format_instant(arrived[-1].issued)},"
    if origin - arrived[-1].issued > model.max_age:
        return f"{latest} was more than {format_duration(model.max_age)} old."
    return f"{latest} had already ended."


@dataclass(frozen=True)
class _Comparison:
    """The model against the radar, hour by hour, on the coarse grid."""

    guidance: Guidance
    radar: RadarRecord
    gain: float

    def measured(self) -> Guidance:
        guidance, placed = self.guidance, self.guidance.placed
        members = range(min(guidance.size, _MEMBERS_COMPARED))
        ends = [guidance.origin - hours * HOUR for hours in range(_RECENT_H)]
        recent = [pair for end in ends for pair in self._pairs(guidance.runs, members, end)]
        past, hours_each = self._past()
        bias, notes = 1.0, guidance.notes
        if len(past) >= _BIAS_NEEDS_H:
            forecast, seen = np.sum([_means(pair) for pair in past], 0) * min(hours_each, 3)
            bias = float(np.clip((seen + _BIAS_PRIOR_MM) / (forecast + _BIAS_PRIOR_MM), 1 / 3, 3))
            text = f"Over {counted(len(past), 'hour')} of past runs, the weather model's rain is put right by a factor of"
            notes += (Note("read", f"{text} {bias:.2f}."),)
        elif not recent:
            text = "The weather model and the radar share no hour before the origin, so its skill is the default."
            notes += (Note("default", text),)
        # Neighbouring hours share most of their error.
        usual = guidance.usual.given(
            [(bias * m, r) for m, r in past], placed.cell_km, min(0.25 * hours_each, 1)
        )
        now = usual.given([(bias * m, r) for m, r in recent], placed.cell_km, 0.5 / len(members))
        return replace(guidance, now=now, usual=usual, bias=bias, notes=notes)

    def _past(self) -> tuple[list[Pair], int]:
        """Hours before the recent ones, each by the run that was then in use; and how many hours each stands for."""
        guidance, model = self.guidance, self.guidance.placed.model
        last = guidance.origin - _RECENT_H * HOUR
        first = max(last - _PAST, self.radar.times[0] + HOUR, model.runs[0].issued + HOUR)
        arrived = [run for run in model.runs if run.issued + model.delay <= guidance.origin][-_PAST_RUNS:]
        ends = pd.date_range(max(first, arrived[0].issued + HOUR).ceil("h"), last, freq="h")[::-1]
        affordable = _MOST_VALUES // (_SCANS_AN_HOUR * self.radar.grid.nx * self.radar.grid.ny)
        stride = -(-len(ends) // int(np.clip(affordable, _BIAS_NEEDS_H, _PAST_HOURS))) or 1
        pairs = []
        for end in ends[::stride]:
            in_use = tuple(run for run in arrived[::-1] if run.issued + model.delay <= end) or (arrived[0],)
            pairs += self._pairs(in_use, range(1), end)
        return pairs, stride

    def _pairs(self, runs: tuple[ModelRun, ...], members: range, end: pd.Timestamp) -> list[Pair]:
        radar, placed = self.radar, self.guidance.placed
        first, last = radar.times.searchsorted([end - max(HOUR, radar.step), end], "right")
        if first == last:
            return []
        start = radar.times[first] - radar.step
        edges = pd.DatetimeIndex(
            [max(start, min(run.issued for run in runs)), radar.times[last - 1]]
        ).as_unit("ns")
        if edges[1] <= edges[0]:
            return []
        forecasts = [placed.inside(placed.rates(runs, number, edges)[0]) for number in members]
        if not np.isfinite(forecasts[0]).any():
            return []
        first = int(radar.times.searchsorted(edges[0], "right"))
        stride = -(-(last - first) // _SCANS_AN_HOUR)
        scans = np.concatenate(
            [radar.read(slice(k, k + 1)) for k in range(first + stride // 2, last, stride)]
        )
        present = scans[np.isfinite(scans).any((1, 2))]
        if not len(present):
            return []
        seen = self.gain * placed.coarsened(present.mean(0))
        return [(forecast, seen) for forecast in forecasts if np.isfinite(forecast + seen).any()]


def _means(pair: Pair) -> list[float]:
    known = np.isfinite(pair[0] + pair[1])
    return [float(field[known].mean()) for field in pair]
