"""Opening NetCDF files, and finding things in them by what they are."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError, suggest
from rainspread.model.files import NETCDF_LOCK

LONGITUDE_NAMES = ("lon", "longitude", "long")
LATITUDE_NAMES = ("lat", "latitude")
_RAIN_WORDS = ("rain", "precip", "reflectivity")


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    try:
        with (
            NETCDF_LOCK,
            xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False) as dataset,
        ):
            yield dataset
    except (OSError, RuntimeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error).split(". ")[0]
        remedy = "Check that it is the right file and that it was copied whole"
        raise InputError(path, f"it cannot be read as NetCDF ({reason})", remedy) from None


def named(dataset: xr.Dataset, names: Collection[str]) -> xr.DataArray | None:
    """The variable whose name or standard name is one of `names`, in any letter case."""
    for name, variable in dataset.variables.items():
        if str(name).lower() in names or variable.attrs.get("standard_name") in names:
            return dataset[name]
    return None


def rain_variable(
    dataset: xr.Dataset, candidates: list[str], wanted: str | None, *, source: Path, table: str
) -> xr.DataArray:
    if not candidates:
        raise InputError(
            source, f"it holds no variable shaped like {table} data", "Check that it is the right file"
        )
    if wanted is not None:
        if wanted not in candidates:
            raise InputError(source, f"it has no variable '{wanted}'", suggest(wanted, candidates))
        return dataset[wanted]
    likely = [name for name in candidates if _speaks_of_rain(dataset[name])] or candidates
    if len(likely) > 1:
        raise InputError(
            source, f"any of {', '.join(likely)} could be the rain", f"Name one with variable under [{table}]"
        )
    return dataset[likely[0]]


def stamps_of(dataset: xr.Dataset, variable: xr.DataArray, *, source: Path) -> xr.DataArray:
    """A variable's time axis or, in a file of one scan, the time that it is valid at."""
    dated = [dataset[name] for name, other in dataset.variables.items() if other.dtype.kind == "M"]
    along = [time for time in dated if time.ndim == 1 and time.dims[0] in variable.dims]
    single = [time for time in dated if time.size == 1]
    ranked = sorted(
        along or single, key=lambda time: "time" not in (time.name, time.attrs.get("standard_name"))
    )
    if not ranked or not ranked[0].size or pd.isna(ranked[0].values).any():
        remedy = "Give it a time variable with units such as 'seconds since 1970-01-01'"
        raise InputError(source, f"'{variable.name}' has no readable times", remedy)
    return ranked[0]


def _speaks_of_rain(variable: xr.DataArray) -> bool:
    words = f"{variable.name} {variable.attrs.get('standard_name')} {variable.attrs.get('long_name')}".lower()
    return any(word in words for word in _RAIN_WORDS)
