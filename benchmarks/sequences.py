"""Real radar sequences as plain arrays, and scores in plain NumPy, so that both nowcasters are judged alike."""

from dataclasses import dataclass

import h5py
import netCDF4
import numpy as np
import pandas as pd

from measure import real_data

MEMBERS = 20
LEADS_MIN = (30, 60)
PAST_SCANS = 7
ORIGINS = {
    "Switzerland": ("10:30", "11:15", "12:00"),
    "Finland": ("15:15", "16:00", "16:45"),
    "Brisbane": ("04:00", "06:00", "08:00"),
    "Netherlands": ("02:00", "04:00", "06:00"),
}


@dataclass(frozen=True)
class Case:
    """Rates in mm/h: the scans up to the origin, and those of the hour after it."""

    past: np.ndarray
    future: np.ndarray
    step_min: int
    cell_km: float

    @property
    def scored(self):
        return [lead // self.step_min - 1 for lead in LEADS_MIN]


def load(place, origin):
    folder = real_data() / "sequences"
    step, cell = (10, 0.5) if place == "Brisbane" else (5, 1.0)
    clock = pd.Timestamp(f"2000-01-01 {origin}") + pd.to_timedelta(
        step * np.arange(1 - PAST_SCANS, 60 // step + 1), "min"
    )
    if place == "Brisbane":
        scans = [
            6 * read_netcdf(next(folder.glob(f"brisbane/*_{t:%H%M}00.*")), "precipitation") for t in clock
        ]
    elif place == "Netherlands":
        scans = [read_knmi(next(folder.glob(f"netherlands/*{t:%H%M}.h5"))) for t in clock]
    else:
        start = {"Switzerland": "09:45", "Finland": "14:45"}[place]
        first = (clock[0] - pd.Timestamp(f"2000-01-01 {start}")) // pd.Timedelta(minutes=step)
        scans = read_netcdf(
            next(folder.glob(f"{place.lower()}_*.nc")), "rain_rate", slice(first, first + len(clock))
        )
    scans = np.array(scans, np.float32)
    return Case(scans[:PAST_SCANS], scans[PAST_SCANS:], step, cell)


def judge(members, observed, cells):
    """Exact CRPS, ROC area at 1 mm/h, and the share of observations outside the members. Unknown counts as dry.

    The share is of cases with rain in the observation or a member, with ties spread over the ranks that they span.
    """
    members, observed = np.sort(np.nan_to_num(members[:, cells]), axis=0), observed[cells]
    size = len(members)
    weights = (2 * np.arange(size) - size + 1) / size**2
    crps = np.abs(members - observed).mean(dtype=float) - weights @ members.mean(1, dtype=float)
    votes, event = (members >= 1).sum(0), observed >= 1
    hits, alarms = (
        np.append(0, np.bincount(votes[which], minlength=size + 1)[::-1].cumsum()) / max(which.sum(), 1)
        for which in (event, ~event)
    )
    wet = np.maximum(members[-1], observed) >= 0.1
    members, observed = (np.where(rain >= 0.1, rain, 0) for rain in (members[:, wet], observed[wet]))
    below, above = (members < observed).sum(0), (members > observed).sum(0)
    outside = ((below == 0).astype(float) + (above == 0)) / (size - below - above + 1)
    return np.array([crps, np.trapezoid(hits, alarms), outside.mean()])


def read_netcdf(path, name, which=slice(None)):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][which].astype(np.float32), np.nan)


def read_knmi(path):
    with h5py.File(path) as file:
        counts = file["image1/image_data"][:]
    return np.where(counts == 65535, np.nan, 0.12 * counts)
