"""Real rain events, cut to about 256 cells a side, on which the nowcast's constants are fitted and judged."""

from dataclasses import dataclass
from functools import cache

import h5py
import numpy as np

from measure import real_data
from rain_sets import run_of
from rainspread.runs.stages import inputs
from sequences import PAST_SCANS, Case, read_knmi, read_netcdf

_DAY = 288


@dataclass(frozen=True)
class Event:
    place: str
    origins: tuple[int, ...]
    """Numbers of scans."""
    against_pysteps: tuple[int, ...] = ()
    step_min: int = 5
    cell_km: float = 1.0


def _hours_of_day(day, *hours):
    return tuple(day * _DAY + 12 * hour for hour in hours)


EVENTS = {
    "Swiss winter": Event("Switzerland 2017", (9, 18, 27), (9, 27)),
    "Swiss storms": Event("Switzerland 2016", (6, 12, 18, 24), (12, 24)),
    "Finland": Event("Finland", (6, 15, 24), (6, 24)),
    "Brisbane": Event("Brisbane", (18, 24, 30, 36, 42, 48), (24, 36, 48), step_min=10, cell_km=0.5),
    "Netherlands": Event("Netherlands", (24, 48, 72), (24, 72)),
    "Belgium": Event("Belgium", (6, 13, 20, 26), (6, 26)),
    "10 May": Event("Germany", _hours_of_day(0, 5, 10, 13, 17), _hours_of_day(0, 10)),
    "13-14 May": Event("Germany", _hours_of_day(3, 13, 16, 21, 26, 37, 40), _hours_of_day(3, 16)),
    "15-17 May": Event("Germany", _hours_of_day(5, 14, 17, 25, 36, 39, 46, 51), _hours_of_day(5, 39)),
    "19-20 May": Event("Germany", _hours_of_day(9, 15, 19, 24, 30), _hours_of_day(9, 24)),
}


@cache
def scans_of(place):
    """mm/h, with rows as the files have them."""
    folder = real_data() / "sequences"
    if place == "Germany":
        return 12 * read_netcdf(folder / "radolan_11_days.nc", "rainfall_amount")
    if place == "Switzerland 2016":
        return read_netcdf(folder / "switzerland_20160711.nc", "rain_rate", np.s_[:, 80:336, 352:608])
    if place == "Brisbane":
        scans = [6 * read_netcdf(path, "precipitation") for path in sorted(folder.glob("brisbane/*"))[:90]]
    elif place == "Netherlands":
        scans = [read_knmi(path) for path in sorted(folder.glob("netherlands/*"))]
    elif place == "Belgium":
        scans = [_odim(path) for path in sorted(folder.glob("belgium/*"))]
    else:
        name = "finland_20160928.nc" if place == "Finland" else "switzerland_20170131.nc"
        scans = read_netcdf(folder / name, "rain_rate")
    return _wettest_window(np.array(scans, np.float32))


def case_of(event, origin, hours=1):
    scans, ahead = scans_of(event.place), hours * 60 // event.step_min
    past, future = scans[origin + 1 - PAST_SCANS : origin + 1], scans[origin + 1 : origin + 1 + ahead]
    return Case(past, future, event.step_min, event.cell_km)


def _wettest_window(scans, size=256, stride=32):
    """Over the whole event, so that it favours neither growth nor decay."""
    total = np.nansum(scans, 0)
    corners = [
        (row, column)
        for row in range(0, total.shape[0] - size, stride)
        for column in range(0, total.shape[1] - size, stride)
    ]
    row, column = max(corners, key=lambda at: total[at[0] : at[0] + size, at[1] : at[1] + size].sum())
    return scans[:, row : row + size, column : column + size].copy()


def _odim(path):
    with h5py.File(path) as file:
        return file["dataset1/data1/data"][:]


@cache
def cance():
    """Hourly rates on 40 x 40 km over four months, and every eighth hour in which it rains there."""
    scans = run_of("cance")[inputs.observations].radar.scans()
    wet = np.flatnonzero(scans.mean(("y", "x")).values[:-6] > 0.01)
    return scans, wet[wet > 2][::8]
