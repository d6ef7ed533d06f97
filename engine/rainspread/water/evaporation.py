"""Potential evaporation where none is given."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.notes import Note
from rainspread.model.times import DAY

SEASONAL_NOTE = Note(
    "default", "Where no evaporation is given, a seasonal default of 0.3 to 3.3 mm a day is used."
)
_MJ_A_DAY_PER_WATT = 0.0864
_LEAST_OF_A_DAY = 0.75


def seasonal_evaporation(ends: pd.DatetimeIndex, step: pd.Timedelta, latitude: float) -> np.ndarray:
    """mm a step in a temperate climate."""
    season = np.cos(2 * np.pi * (ends.day_of_year.to_numpy() - 182) / 365.25) * (-1 if latitude < 0 else 1)
    return (1.8 + 1.5 * season) * (step / DAY)


def penman_monteith(
    *,
    tmin_c: np.ndarray,
    tmax_c: np.ndarray,
    humidity_pct: np.ndarray,
    wind_ms: np.ndarray,
    solar_wm2: np.ndarray,
    day_of_year: np.ndarray,
    latitude: float,
    elevation_m: float = 0.0,
) -> np.ndarray:
    """Reference evaporation by the FAO-56 Penman-Monteith equation (Allen et al., 1998).

    ET₀ = (0.408 Δ Rn + g 900 u (es - ea) / (T + 273)) / (Δ + g (1 + 0.34 u)), where g is the psychrometric
    constant.

    Parameters
    ----------
    tmin_c, tmax_c, humidity_pct, wind_ms, solar_wm2
        Each day's extremes of temperature in °C, and its mean relative humidity in %, wind at 2 m in m/s and
        solar radiation in W/m².
    day_of_year, latitude, elevation_m
        The days from 1 to 366, the latitude in degrees, and the height above the sea in metres.

    Returns
    -------
    Evaporation in mm for each day.
    """
    mean_c, solar = (tmin_c + tmax_c) / 2, solar_wm2 * _MJ_A_DAY_PER_WATT
    saturated = (_saturation_kpa(tmin_c) + _saturation_kpa(tmax_c)) / 2
    actual = saturated * np.clip(humidity_pct, 0, 100) / 100
    slope = 4098 * _saturation_kpa(mean_c) / (mean_c + 237.3) ** 2
    psychrometric = 0.000665 * 101.3 * (1 - 0.0065 * elevation_m / 293) ** 5.26
    clear_sky = (0.75 + 2e-5 * elevation_m) * _extraterrestrial_radiation(day_of_year, np.radians(latitude))
    cloud = 1.35 * np.clip(solar / np.maximum(clear_sky, 1e-6), 0.3, 1) - 0.35
    emitted = 4.903e-9 * ((tmin_c + 273.16) ** 4 + (tmax_c + 273.16) ** 4) / 2
    net_radiation = 0.77 * solar - emitted * (0.34 - 0.14 * np.sqrt(actual)) * cloud
    drying = psychrometric * 900 / (mean_c + 273) * wind_ms * (saturated - actual)
    return np.maximum(
        (0.408 * slope * net_radiation + drying) / (slope + psychrometric * (1 + 0.34 * wind_ms)), 0
    )


def from_weather(
    series: Mapping[str, pd.Series], *, latitude: float, elevation_m: float
) -> xr.DataArray | None:
    """mm a day, stamped at each day's end; None unless all of the weather is there."""
    low, high = (series.get(name, series.get("temperature_c")) for name in ("tmin_c", "tmax_c"))
    means = ("humidity_pct", "wind_ms", "solar_wm2")
    if low is None or high is None or not all(name in series for name in means):
        return None
    days = pd.DataFrame(
        {"tmin_c": _daily(low, "min"), "tmax_c": _daily(high, "max")}
        | {name: _daily(series[name], "mean") for name in means}
    )
    ends = pd.DatetimeIndex(days.index, name="time")
    pet = penman_monteith(
        **{str(name): days[name].to_numpy() for name in days},
        day_of_year=(ends - DAY).day_of_year.to_numpy(),
        latitude=latitude,
        elevation_m=elevation_m,
    )
    return xr.DataArray(pet, {"time": ends}, "time", attrs={"step_seconds": DAY.total_seconds()})


def _daily(values: pd.Series, how: str) -> pd.Series:
    days = values.resample("D", closed="right", label="right")
    known = days.count() * ((values.index[1] - values.index[0]) / DAY)
    return days.agg(how).where(known >= _LEAST_OF_A_DAY)


def _saturation_kpa(celsius: np.ndarray) -> np.ndarray:
    return 0.6108 * np.exp(17.27 * celsius / (celsius + 237.3))


def _extraterrestrial_radiation(day_of_year: np.ndarray, latitude: float) -> np.ndarray:
    """The sun's radiation in MJ/m² a day."""
    year = 2 * np.pi * day_of_year / 365
    declination = 0.409 * np.sin(year - 1.39)
    sunset = np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
    height = sunset * np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 1440 / np.pi * 0.082 * (1 + 0.033 * np.cos(year)) * height
