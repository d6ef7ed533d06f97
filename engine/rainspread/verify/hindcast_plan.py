"""What a hindcast is asked for, and what that comes to on one study."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.observations import Observations
from rainspread.model.options import Options
from rainspread.model.rain import RadarRecord
from rainspread.model.times import HOUR, Instant, format_duration
from rainspread.nowcast.history import LeadTime
from rainspread.nowcast.origins import origin_at, wet_origins
from rainspread.nowcast.table import size_of
from rainspread.verify.contenders import contender, listed_contenders

Reference = Literal["radar", "merged", "gauges", "truth"]
REFERENCES = {
    "radar": "the radar",
    "merged": "radar merged with gauges",
    "gauges": "gauges left out",
    "truth": "the true rain (simulated)",
}

_USUAL_LEAD = 2 * HOUR
_MOST_LEADS = 8
_ROUND_MINUTES = (10, 15, 30, 60)
_MOST_VALUES = 16_000_000
"""Of one method's members at the scored cells. Beyond it cells are skipped, so memory does not grow."""


class HindcastOptions(Options):
    methods: tuple[str, ...] = Field(
        ("combined", "steps", "radar-error", "velocity", "extrapolation"),
        min_length=1,
        max_length=16,
        title="Methods",
        description="The forecast methods to compare. Options follow a colon, as in combined:growth=false.",
        json_schema_extra={"offered": listed_contenders},  # type: ignore[dict-item]
    )
    against: Literal["auto"] | Reference = Field(
        "auto",
        title="Scored against",
        description="Automatic takes the true rain of a simulated study, or else the merged field, or else radar.",
        json_schema_extra={
            "labels": {
                "auto": "Automatic",
                "merged": "Radar merged with gauges",
                "gauges": "Gauges left out",
                "truth": "True rain (simulated)",
            }
        },
    )
    origins: int = Field(
        8,
        ge=1,
        le=2000,
        title="Origins",
        description="How many times to forecast from, spread over the wet ones.",
    )
    at: tuple[Instant, ...] = Field(
        (),
        max_length=2000,
        title="Origins at (UTC)",
        description="Times to forecast from, in place of those chosen for you.",
    )
    lead: LeadTime | None = Field(
        None, title="Longest lead time", description="Left empty, it is 2h, or what a short record allows."
    )
    members: int = Field(20, ge=1, le=1000, title="Members", description="How many each forecast has.")
    thresholds: tuple[Annotated[float, Field(gt=0, le=1000)], ...] = Field(
        (0.1, 1.0, 3.0), min_length=1, max_length=12, title="Thresholds (mm/h)"
    )
    window_km: float = Field(
        10.0, gt=0, le=500, title="Neighbourhood (km)", description="The square of the fractions skill score."
    )
    band: float = Field(
        1.0, gt=0, le=1, title="Band of members", description="For goodness of fit; 1 is their full range."
    )
    folds: int = Field(
        3, ge=2, le=100, title="Groups of gauges", description="Each group is left out in turn, and scored."
    )
    unknown: Literal["skip", "dry"] = Field(
        "skip",
        title="Rain from beyond the radar",
        description="Some methods leave it unknown. Either no method is scored there, or they count as dry.",
        json_schema_extra={
            "labels": {"skip": "Not scored if a method lacks it", "dry": "Dry if a method lacks it"}
        },
    )

    @field_validator("methods")
    @classmethod
    def _known_and_distinct(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            contender(name)
        return tuple(dict.fromkeys(names))

    @field_validator("thresholds")
    @classmethod
    def _rising(cls, thresholds: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(thresholds)))


@dataclass(frozen=True)
class Plan:
    options: HindcastOptions
    against: Reference
    origins: pd.DatetimeIndex
    leads: pd.TimedeltaIndex
    """Evenly spaced from the origin, in whole scans."""
    stride: int
    """Every so many rows and columns are scored."""
    window: int | None
    """The neighbourhood in scored cells; None at gauges."""
    seed: int
    notes: Notes

    @classmethod
    def of(cls, options: HindcastOptions, observed: Observations, rain: pd.Series, seed: int) -> "Plan":
        """`rain` is the radar's mean by scan, over the period to be scored."""
        assert observed.radar
        radar, against = observed.radar, _reference(options.against, observed)
        finest = max(observed.gauges, key=len).step if against == "gauges" else radar.step
        leads, notes = _leads(options.lead, radar, finest)
        if options.at:
            origins = pd.DatetimeIndex(
                sorted({origin_at(radar, at, source="hindcast.at").time for at in options.at})
            )
        else:
            origins = wet_origins(radar, rain, options.origins, leads[-1])
            if len(origins) < options.origins:
                notes += (Note("fallback", f"The period has only {counted(len(origins), 'wet origin')}."),)
        if against == "gauges":
            return cls(options, against, origins, leads, 1, None, seed, notes)
        size = max(size_of(contender(name), options.members, radar.step) for name in options.methods)
        stride = int(np.ceil(np.sqrt(radar.grid.nx * radar.grid.ny * len(leads) * size / _MOST_VALUES)))
        if stride > 1:
            notes += (
                Note("dropped", f"The grid is large, so one row and one column in {stride} are scored."),
            )
        cells = 1000 * options.window_km / (stride * np.sqrt(radar.grid.dx * radar.grid.dy))
        return cls(options, against, origins, leads, stride, 2 * int(cells / 2) + 1, seed, notes)


def _reference(wanted: Literal["auto"] | Reference, observed: Observations) -> Reference:
    if wanted == "auto":
        return "truth" if observed.truth else "merged" if observed.gauges else "radar"
    if wanted == "truth" and not observed.truth:
        raise InputError(
            "hindcast.against", "only a simulated study knows its true rain", "Score against radar"
        )
    if wanted in ("merged", "gauges") and not observed.gauges:
        raise InputError(
            "hindcast.against", "the study has no gauges", "Add a [gauges] table, or score against radar"
        )
    return wanted


def _leads(
    wanted: pd.Timedelta | None, radar: RadarRecord, finest: pd.Timedelta
) -> tuple[pd.TimedeltaIndex, Notes]:
    """A few, at round times if the scans fall on them."""
    room = (radar.times[-1] - radar.times[0] - 2 * radar.step) * 0.6
    finest = -(-finest // radar.step) * radar.step
    lead = max(wanted or min(_USUAL_LEAD, room), radar.step)
    if finest > lead:
        cause = f"most gauges report every {format_duration(finest)}, which is longer than the lead time"
        raise InputError("hindcast.against", cause, "Choose a longer lead time, or score against radar")
    spacings = [finest, *(pd.Timedelta(minutes=minutes) for minutes in _ROUND_MINUTES)]
    fitting = [one for one in spacings if not one % finest and 1 <= lead // one <= _MOST_LEADS]
    exact = [one for one in fitting if not lead % one]
    spacing = next(iter(exact or fitting), -(-lead // (_MOST_LEADS * finest)) * finest)
    leads = pd.timedelta_range(spacing, periods=lead // spacing, freq=spacing)
    if leads[-1] == (wanted or _USUAL_LEAD):
        return leads, ()
    reason = "to fall on the data's clock" if wanted or room >= _USUAL_LEAD else "since the record is short"
    return leads, (Note("fallback", f"The hindcast ends at {format_duration(leads[-1])}, {reason}."),)
