"""What may come. Given its origin, a nowcast reads nothing stamped later."""

from dataclasses import replace

import pandas as pd

from rainspread.nowcast import Correction, Nowcast
from rainspread.nowcast.correction import PastRain
from rainspread.nowcast.origins import Origin, mean_rain, origin_at, telling_origin
from rainspread.nowcast.summaries import Summary, summarise
from rainspread.nowcast.table import looks_back, uses_gauges
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import observations, radar_record


@stage("Finding the storm", needs=[observations], uses=["period"])
def storm(run: Run) -> pd.Series:
    """Mean radar rain in mm/h, by scan."""
    return mean_rain(radar_record(run), run.settings.period)


@stage("Choosing the origin", needs=[observations, storm], uses=["origin"])
def origin(run: Run) -> Origin:
    radar, wanted = radar_record(run), run.settings.origin
    return origin_at(radar, wanted or telling_origin(radar, run[storm]), source=run.source.label)


@stage("Comparing radar and gauges up to the origin", needs=[observations, origin])
def correction(run: Run) -> Correction | None:
    past = PastRain.until(run[origin].time, radar_record(run), run[observations].gauges)
    return Correction.fit(past) if past else None


@stage("Forecasting", needs=[observations, origin, correction], uses=["nowcast", "lead", "members", "seed"])
def lazy_nowcast(run: Run) -> Nowcast:
    """Its members are drawn anew each time that they are read, so none is held."""
    radar, time, settings = radar_record(run), run[origin].time, run.settings
    return settings.nowcast(
        radar.scans(time - looks_back(settings.nowcast, radar.step), time),
        lead=settings.lead,
        members=settings.members,
        seed=settings.seed,
        correction=run[correction] if uses_gauges(settings.nowcast) else None,
    )


@stage("Drawing forecast members", needs=[lazy_nowcast])
def nowcast(run: Run) -> Nowcast:
    return replace(run[lazy_nowcast], members=run[lazy_nowcast].members.kept_if_small())


@stage("Summing up the forecast", needs=[nowcast], uses=["threshold"])
def summary(run: Run) -> Summary:
    return summarise(run[nowcast].members, run.settings.threshold)
