"""The last net: what was read, against what rain and rivers can do. Each finding names its likely cause."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from rainspread.model.notes import listed
from rainspread.model.rain import RadarRecord
from rainspread.model.times import DAY, HOUR, format_duration
from rainspread.read.gauges.depths import only_rise
from rainspread.read.radar.running import only_rises
from rainspread.read.resets import clock_resets

_RECORDS_MM = {1 / 60: 31.2, 1: 305, 12: 1144, 24: 1825, 48: 2493, 72: 3930, 96: 4936, 744: 9300, 8760: 26470}
"""The most rain ever measured, by hours."""
_HAIL_MM_H = 2000
"""A radar may see hail as far more than any gauge has caught, but not as more than this."""
_WETTEST_AREA_MM_H = 25
_SCANS_TRIED, _VALUES_TRIED = 24, 20_000_000
_LEAST_RISING = 8
_STORE_MM, _STORE_MM_A_DAY = 500, 20
"""What snow and aquifers may give beyond the rain, in all and in a day."""
_RECESSION_MM, _RECESSION_MM_H = 150, 10
"""What a flood may carry of rain that fell earlier. The Ahr's of 2021 carried 79 mm in a day and 5.7 in an hour."""
_LEAST_RUNOFF = ((300, 0.015), (50, 0.002))
"""From this much rain in mm, the least share of it that a flowing river is taken to carry."""
_MOST_EVAPORATION_MM_A_DAY = 15
_HOTTEST_C = 57
_USUAL_RUNOFF = 0.4
_FLOW_MISTAKES = {
    1000: "it may be in l/s",
    35.3: "it may be in cubic feet a second, or in Ml a day",
    1 / 1000: "it may be in m3/s and not l/s, or the area in m2 or hectares",
    1 / 35.3: "it may be in m3/s and not cubic feet a second",
}


def record_mm(length: pd.Timedelta) -> float:
    """The most rain known to have fallen in that time."""
    hours = length / HOUR
    between = np.exp(np.interp(np.log(hours), np.log(list(_RECORDS_MM)), np.log(list(_RECORDS_MM.values()))))
    return float(between * max(hours / max(_RECORDS_MM), 1))


def rain_warnings(series: Iterable[tuple[str, np.ndarray, pd.Timedelta]]) -> list[str]:
    """Of named series of mm a step."""
    beyond, rising = {}, []
    for name, mm, step in series:
        if worst := _beyond_records(mm, step):
            beyond[name] = worst
        if _is_running(mm, step):
            rising.append(name)
    found = []
    if beyond:
        depth, length, cause = next(iter(beyond.values()))
        found.append(
            f"The rain of {listed(list(beyond))} is more than has ever been measured: {depth:,.0f} mm in "
            f"{format_duration(length)}, where the world's record is {record_mm(length):,.0f}. {cause}"
        )
    if rising:
        found.append(
            f"The rain of {listed(rising)} only rises, or falls back by the clock. It is probably a running total, "
            "which is being added up as if each value were one step's rain."
        )
    return found


def _beyond_records(mm: np.ndarray, step: pd.Timedelta) -> tuple[float, pd.Timedelta, str] | None:
    if np.nansum(mm) <= record_mm(step):
        return None
    so_far = np.concatenate([[0], np.nancumsum(mm, dtype=float)])
    counts = {1, mm.size} | {max(round(hours * HOUR / step), 1) for hours in _RECORDS_MM}
    for count in sorted(count for count in counts if count <= mm.size):
        if (depth := float((so_far[count:] - so_far[:-count]).max())) > record_mm(count * step):
            return depth, count * step, _likely_cause(mm, step)
    return None


def _likely_cause(mm: np.ndarray, step: pd.Timedelta) -> str:
    highest = np.nanmax(mm)
    if _is_running(mm, step):
        return "Its values are probably running totals."
    if highest > 20 * np.max(mm, where=mm < highest, initial=0):
        return f"The value {highest:,.6g} mm is probably a code for 'no data'."
    return "Check its unit: it may be in tenths or hundredths, in mm and not inches, or a rate."


def _is_running(mm: np.ndarray, step: pd.Timedelta) -> bool:
    known = np.flatnonzero(np.isfinite(mm))
    values = mm[known]
    if only_rise(values, _LEAST_RISING):
        return True
    return clock_resets(known * int(step.total_seconds()), values) is not None


def radar_warnings(radar: RadarRecord, total: np.ndarray, highest_mm_h: float) -> list[str]:
    """`total` is the radar's mm in each cell."""
    length, found = len(radar.times) * radar.step, []
    mean_mm_h = np.nansum(total) / max(np.isfinite(total).sum(), 1) / (length / HOUR)
    most_mm_h = _HAIL_MM_H if radar.step < HOUR else record_mm(radar.step) / (radar.step / HOUR)
    is_beyond = highest_mm_h > most_mm_h or (
        length >= HOUR and np.nanmax(total, initial=0) > record_mm(length)
    )
    if is_beyond or (mean_mm_h > _WETTEST_AREA_MM_H and length >= HOUR / 4):
        found.append(
            f"The radar averages {mean_mm_h:,.3g} mm/h and reaches {highest_mm_h:,.0f} mm/h, which is hardly rain. "
            "Check its unit, and whether a code for 'no data' is read as a value."
        )
    count = min(_SCANS_TRIED, max(_VALUES_TRIED // total.size, 0), len(radar.times))
    if (
        not radar.instant
        and count >= _LEAST_RISING
        and only_rises(radar.read(slice(len(radar.times) - count, None)))
    ):
        found.append(
            "The radar's values rise from scan to scan and fall nowhere. They are probably running totals: "
            'set readings under [radar] to "running".'
        )
    return found


def series_warnings(name: str, series: Mapping[str, pd.Series], area_km2: float | None) -> list[str]:
    """Of a catchment's series, by their keys in `Catchment.series`."""
    found = []
    series = {key: values for key, values in series.items() if len(values) > 1 and values.notna().any()}
    if (rain := series.get("rain_mm")) is not None:
        found += rain_warnings([(name, rain.to_numpy(), _step(rain))])
    if (flow := series.get("flow_m3s")) is not None and area_km2:
        found += _balance(name, flow, rain, area_km2) or _beyond_floods(name, flow, area_km2)
    if (pet := series.get("pet_mm")) is not None and (
        daily := pet.mean() * (DAY / _step(pet))
    ) > _MOST_EVAPORATION_MM_A_DAY:
        found.append(
            f"The evaporation of {name} averages {daily:,.0f} mm a day, more than the sun can lift. "
            "It may be in tenths of a mm, or in mm a day and not mm a step."
        )
    if any(series[key].max() > _HOTTEST_C for key in ("temperature_c", "tmax_c") if key in series):
        found.append(
            f"The air at {name} is hotter than has ever been measured. It may be in °F, in kelvin or in tenths."
        )
    return found


def runoff_warnings(name: str, flow_mm: float, rain_mm: float, length: pd.Timedelta) -> list[str]:
    """Of the depths of runoff and of rain over one stretch of time."""
    recession = min(_RECESSION_MM, _RECESSION_MM_H * (length / HOUR))
    most = 2 * rain_mm + max(recession, min(_STORE_MM, _STORE_MM_A_DAY * (length / DAY)))
    least = next((share * rain_mm for enough, share in _LEAST_RUNOFF if rain_mm >= enough), 0)
    if flow_mm == 0 or least <= flow_mm <= most:
        return []
    return [
        f"The flow of {name} comes to {flow_mm:,.4g} mm over its area, far {'more' if flow_mm > most else 'less'} "
        f"than the {rain_mm:,.0f} mm of rain in that time. Check its unit{_flow_mistake(flow_mm, rain_mm, length)}."
    ]


def _flow_mistake(flow_mm: float, rain_mm: float, length: pd.Timedelta) -> str:
    """Only over weeks is a river's share of the rain steady enough to tell one wrong unit from another."""
    if flow_mm > rain_mm and length < 14 * DAY:
        return ": it may be in l/s or in cubic feet a second"
    error = flow_mm / (_USUAL_RUNOFF * max(rain_mm, length / DAY))
    nearest = min(_FLOW_MISTAKES, key=lambda factor: abs(np.log(error / factor)))
    return f": {_FLOW_MISTAKES[nearest]}" if 1 / 8 < error / nearest < 8 else ", the rain's unit and the area"


def runoff_mm(flow_m3s: float, length: pd.Timedelta, area_km2: float) -> float:
    return flow_m3s * length.total_seconds() / (1000 * area_km2)


def _balance(name: str, flow: pd.Series, rain: pd.Series | None, area_km2: float) -> list[str]:
    """Over the days for which both are known."""
    if rain is None:
        return []
    days = pd.DataFrame({"flow": _daily_mean(flow), "rain": _daily_mean(rain) * (DAY / _step(rain))}).dropna()
    if days.empty:
        return []
    length = min(len(days) * DAY, len(rain) * _step(rain), len(flow) * _step(flow))
    return runoff_warnings(
        name, runoff_mm(days.flow.mean(), length, area_km2), days.rain.mean() * (length / DAY), length
    )


def _beyond_floods(name: str, flow: pd.Series, area_km2: float) -> list[str]:
    """Against an envelope of the largest floods that have been measured in the world."""
    most = min(100 * area_km2**0.8, 500 * area_km2**0.43)
    if flow.max() <= most:
        return []
    return [
        f"The flow of {name} reaches {flow.max():,.0f} m3/s, more than any flood known from {area_km2:,.4g} km2. "
        "It may be in l/s or in cubic feet a second, or hold a code for 'no data'."
    ]


def _daily_mean(values: pd.Series) -> pd.Series:
    return values.resample("D", closed="right").mean()


def _step(values: pd.Series) -> pd.Timedelta:
    return values.index[1] - values.index[0]
