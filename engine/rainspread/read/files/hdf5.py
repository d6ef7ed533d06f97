"""Opening HDF5, NetCDF-4 included, without following anything that points out of the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rainspread.read.faults import reading, refers_outside
from rainspread.read.files.source import Source

MAGIC = b"\x89HDF\r\n\x1a\n"


@contextmanager
def opened(source: Source) -> Iterator[h5py.File]:
    with reading(source, "HDF5"), source.local() as path:
        require_self_contained(path, source)
        with _open(path) as file:
            yield file


def _open(path: Path) -> h5py.File:
    """Without a lock, which many network disks refuse, unless this process holds one on it already."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking flag" not in str(error):
            raise
        return h5py.File(path, "r")


def require_self_contained(path: Path, source: object) -> None:
    state = path.stat()
    if reference := _first_reference(path, state.st_size, state.st_ctime_ns):
        raise refers_outside(source, reference)


@lru_cache(maxsize=20_000)
def _first_reference(path: Path, _size: int, _changed: int) -> str | None:
    if not h5py.is_hdf5(path):
        return None
    with _open(path) as file:
        links: list[tuple[bytes, int]] = []
        file.id.links.visit(lambda name, link: links.append((name, link.type)), info=True)
        for name, kind in links:
            label = name.decode(errors="replace")
            if kind not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT):
                return f"the external link '{label}'"
            if kind == h5py.h5l.TYPE_HARD and isinstance(
                item := h5py.h5o.open(file.id, name), h5py.h5d.DatasetID
            ):
                storage = item.get_create_plist()
                if storage.get_layout() == h5py.h5d.VIRTUAL:
                    return f"the virtual dataset '{label}'"
                if storage.get_external_count():
                    return f"the external storage of '{label}'"
    return None


def attributes(file: h5py.Group, *groups: str) -> dict[str, Any]:
    """Plain values, from those of `groups` that exist; later ones win."""
    return {
        key: _plain(value) for group in groups if group in file for key, value in file[group].attrs.items()
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace").strip("\0 ") if isinstance(value, bytes) else value
