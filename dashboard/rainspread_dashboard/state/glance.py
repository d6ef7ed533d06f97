"""A long record at a glance: what the period's chart and its list of storms show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainspread.model.times import Period
from rainspread.prepare.storms import Storm
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages import inputs, storms

_MOST_BARS = 1500
_MOST_STORMS = 50


@dataclass(frozen=True)
class Glance:
    area: str
    start: pd.Timestamp
    bar: pd.Timedelta
    depths: tuple[float, ...]
    """mm in each `bar` from `start`."""
    storms: tuple[tuple[Storm, Period], ...]
    """The largest first, each with the period that shows it."""


def glance_of(run: Run, site: str | None) -> Glance | None:
    """Of a catchment, or else of the first area. A record that opens whole has none."""
    glances = run[_glances]
    return glances.get(site or "") or next(iter(glances.values()), None)


@stage("Finding the storms", needs=[*storms.RECORDS, storms.opening], uses=["step"])
def _glances(run: Run) -> dict[str, Glance]:
    if run[storms.opening].period is None:
        return {}
    span, glances = run[inputs.observations].span, {}
    for area in storms.areas(run)[: len(run[storms.catchment_records]) or 1]:
        record = storms.record_of(run, area)
        if (rain := record.rain.loc[span.start + record.step : span.end]).empty:
            continue
        steps = -(-len(rain) // _MOST_BARS)
        depths = np.add.reduceat(rain.fillna(0).to_numpy(float), np.arange(0, len(rain), steps))
        largest = [storm for storm in record.storms if span.overlap(storm.period)][:_MOST_STORMS]
        periods = [storms.period_round(run, storm).period or span for storm in largest]
        listed = tuple(zip(largest, periods, strict=True))
        glances[area] = Glance(
            area, rain.index[0] - record.step, steps * record.step, tuple(depths.tolist()), listed
        )
    return glances
