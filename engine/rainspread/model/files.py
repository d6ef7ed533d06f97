"""Rules shared by everything that touches files."""

import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rainspread.model.errors import InputError

NETCDF_LOCK = threading.RLock()
"""The NetCDF and HDF5 C libraries crash when two threads enter them."""


def is_ours(state: os.stat_result) -> bool:
    """Reading a pickle runs code, so a file that another account could have written is not read."""
    return os.name == "nt" or (state.st_uid == os.getuid() and not state.st_mode & 0o022)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` once it is whole, so that a failure leaves the old file alone."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        scratch.touch()
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        cause = f"it cannot be written ({error.strerror or error})"
        raise InputError(path, cause, "Choose a file in a folder that exists and has room") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
