"""The latest scan by scale, and how long each scale has been lasting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.model.rain import step_of, times_of
from rainspread.model.times import format_instant
from rainspread.nowcast.history import History, MotionOptions
from rainspread.numerics.modes import empirical_modes
from rainspread.numerics.spectra import Spectrum, power_spectrum, spectral_persistence, split_by_scale

LOOKS_BACK = pd.Timedelta(minutes=30)

_MOST_CELLS_A_SIDE = 400
_BANDS = 4
_MODES = 3


@dataclass(frozen=True)
class Scales:
    scan: xr.DataArray
    bands: xr.DataArray
    """Fourier bands, `(part, y, x)`, fine to coarse. They sum to the scan."""
    modes: xr.DataArray
    """Empirical modes, and last their residual. They too sum to the scan."""
    spectra: dict[str, Spectrum]
    persistence: dict[pd.Timedelta, np.ndarray]
    """By the age of an earlier scan: its correlation with this one at each wavelength, once moved on."""
    notes: Notes


def scales_of(scans: xr.DataArray, options: MotionOptions = MotionOptions()) -> Scales:
    """Split the last scan by scale, and measure how long each scale has lasted. A large grid is cut to its wettest
    part.

    Parameters
    ----------
    scans, options
        Scans in mm/h or mm, `(time, y, x)`, and how their motion is estimated.

    Returns
    -------
    The `scan`; its Fourier `bands` and empirical `modes`, `(part, y, x)`; their `spectra`; and the
    `persistence` of each wavelength, by the age of an earlier scan.
    """
    from rainspread.numerics.advection import advect  # Numba is slow to import

    history = History.of(scans, step_of(scans))
    if not (history.latest > 0).any():
        source = f"The origin {format_instant(times_of(history.scans)[-1])}"
        raise InputError(source, "its scan is dry, so it has no scales", "Choose an origin with rain about")
    motion, (rows, columns), cells = history.motion(options), _wettest_part(history.latest), history.cells
    scan = history.scans.isel(time=-1, y=rows, x=columns, drop=True)
    bands, edges = split_by_scale(scan.values, cells.dy, cells.dx, _BANDS)
    split = empirical_modes(scan.values, count=_MODES)
    fields = {
        "Scan": scan.values,
        "Finest mode": split.modes[0],
        "Scan without it": scan.values - split.modes[0],
    }
    persistence = {}
    for lag in sorted({1, *(max(LOOKS_BACK // history.step // part, 1) for part in (1, 2))}):
        if lag < len(history.scans):
            moved = advect(history.scans.values[-1 - lag], motion, lag)[rows, columns]
            both = np.where(np.isfinite(moved + scan.values), [moved, scan.values], np.nan)
            persistence[lag * history.step] = spectral_persistence(both[0], both[1], cells.dy, cells.dx)
    text = f"The scales are those of the wettest {scan.shape[1]} by {scan.shape[0]} cells."
    return Scales(
        scan,
        _parts(scan, bands, _band_names(edges / 1000)),
        _parts(scan, [*split.modes, split.residual], [*(f"Mode {n + 1}" for n in range(_MODES)), "Residual"]),
        {name: power_spectrum(field, cells.dy, cells.dx) for name, field in fields.items()},
        persistence,
        () if scan.shape == history.latest.shape else (Note("dropped", text),),
    )


def _wettest_part(scan: np.ndarray) -> tuple[slice, slice]:
    def wettest(wet: np.ndarray) -> slice:
        first = int(np.convolve(wet, np.ones(min(_MOST_CELLS_A_SIDE, wet.size)), "valid").argmax())
        return slice(first, first + _MOST_CELLS_A_SIDE)

    rows = wettest((scan > 0).sum(1))
    return rows, wettest((scan[rows] > 0).sum(0))


def _band_names(edges_km: np.ndarray) -> list[str]:
    km = [f"{float(f'{edge:.2g}'):g}" for edge in edges_km]
    if not km:
        return ["All scales"]
    return [f"Under {km[0]} km", *map("{} to {} km".format, km, km[1:]), f"Over {km[-1]} km"]


def _parts(scan: xr.DataArray, values: np.ndarray | list[np.ndarray], names: list[str]) -> xr.DataArray:
    parts = np.array(values, np.float32)
    return xr.DataArray(
        parts, {"part": names, **scan.coords}, ("part", "y", "x"), "rain_part", {"units": "mm/h"}
    )
