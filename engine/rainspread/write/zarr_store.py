"""CF Zarr, in format 2, which most tools read.

Each member is written where it is drawn, and a run that was stopped goes on where it stopped.
"""

import glob
import hashlib
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
import zarr

from rainspread.model.ensemble import RainEnsemble
from rainspread.model.errors import InputError
from rainspread.model.work import each
from rainspread.write.netcdf import _as_cf

_CHUNK_VALUES = 2_000_000
_PACKING = {"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 1}
_DONE = ".done"


def write_zarr(
    dataset: xr.Dataset, path: Path, *, members: RainEnsemble | None = None, recipe: str = ""
) -> None:
    """The store appears whole or not at all. Until then it is a `.part` folder beside `path`.

    `recipe` is text that changes whenever the values would. A part is taken up only under the same recipe.
    """
    path = path.absolute()
    if path.exists() and not any((path / name).is_file() for name in (".zgroup", "zarr.json")):
        raise InputError(path, "it exists, and is not a Zarr store", "Choose another name, or remove it")
    name = hashlib.blake2b(recipe.encode() or os.urandom(8), digest_size=6).hexdigest()
    part = path.with_name(f"{path.name}.{name}.part")
    try:
        for other in path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * len(name)}.part"):
            if other != part or not (part / _DONE).is_dir():
                shutil.rmtree(other)
        if not part.exists():
            _lay_out(dataset, part, members)
        if members is not None:
            _fill(part, members)
        shutil.rmtree(part / _DONE)
        replaced = path.with_name(f"{path.name}.{'0' * len(name)}.part")
        if path.exists():
            path.rename(replaced)
        part.rename(path)
        shutil.rmtree(replaced, ignore_errors=True)
    except OSError as error:
        cause = f"it cannot be written ({error.strerror or error})"
        raise InputError(
            path, cause, "Choose a folder that exists, has room, and that all workers see"
        ) from None


def _lay_out(dataset: xr.Dataset, part: Path, members: RainEnsemble | None) -> None:
    part.mkdir()
    if members is not None:
        dataset = dataset.assign(rain=members.centre).assign_coords(member=np.arange(members.size))
    dataset = _as_cf(dataset)
    written = dataset if members is None else dataset.drop_vars("rain")
    time = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian", "dtype": "int64"}
    encoding = {name: time for name, data in written.variables.items() if data.dtype.kind == "M"}
    written.to_zarr(part, mode="w", zarr_format=2, encoding=encoding, consolidated=False)
    if members is not None:
        rain = dataset["rain"]
        steps = int(np.clip(_CHUNK_VALUES // rain[0].size, 1, len(rain)))
        zarr.create_array(
            part, name="rain", shape=(members.size, *rain.shape), chunks=(1, steps, *rain.shape[1:]), dtype="f4",
            fill_value=np.nan, compressors=_PACKING, zarr_format=2,  # type: ignore[arg-type]
            attributes={"_ARRAY_DIMENSIONS": ["member", *map(str, rain.dims)], **_plain(rain.attrs)},
        )  # fmt: skip
    zarr.consolidate_metadata(part, zarr_format=2)
    (part / _DONE).mkdir()


def _fill(part: Path, members: RainEnsemble) -> None:
    missing = [number for number in range(members.size) if not (part / _DONE / str(number)).exists()]
    task = "Writing members" if len(missing) == members.size else f"Writing the {len(missing)} members left"
    write = partial(
        _write_member, part, members.draw if members.stored is None else members.stored.__getitem__
    )
    held = members.stored is not None
    for _ in map(write, missing) if held else each(write, missing, task, most_held=members.most_at_once):
        pass


def _write_member(part: Path, draw: Callable[[int], np.ndarray], number: int) -> None:
    if not (part / _DONE).is_dir():
        raise FileNotFoundError(f"{part.name} is not there")
    rain, values = zarr.open_array(part / "rain", mode="r+", zarr_format=2), draw(number)
    steps = rain.chunks[1]
    for first in range(0, len(values), steps):  # a time block at a time, so that no second copy is held
        rain[number, first : first + steps] = values[first : first + steps]
    (part / _DONE / str(number)).touch()


def _plain(attributes: dict) -> dict:
    return {key: value.tolist() if hasattr(value, "tolist") else value for key, value in attributes.items()}
