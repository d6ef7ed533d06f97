"""Results that outlast the process. Any file here may be deleted, or spoilt, at any time."""

import logging
import os
import pickle
import struct
import threading
import time
import uuid
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rainspread.model.files import is_ours

_LEAST_SECONDS = 0.5
_BYTES_WORTH_A_SECOND = 50e6
_MOST_WAITING = 4
_SECONDS_TO_FINISH_A_FILE = 3600
_log = logging.getLogger("rainspread")


class DiskCache:
    """One file a result, written by a thread of its own. The least recently used make room."""

    def __init__(self, folder: Path, limit_bytes: int, code: str) -> None:
        """Only what was written under the same `code` is read."""
        self.folder, self.limit_bytes, self._code = folder, limit_bytes, code
        self._writer = ThreadPoolExecutor(1, "rainspread-cache")
        self._places = threading.Semaphore(_MOST_WAITING)

    def load(self, key: str) -> tuple[Any] | None:
        """The value in a tuple, or None if it is not here whole."""
        path = self._path(key)
        try:
            with path.open("rb") as file:
                if not is_ours(os.fstat(file.fileno())):
                    return None
                value = _read(file)
        except FileNotFoundError:
            return None
        except Exception as error:
            _log.info("Dropped %s from the cache: %r", path.name, error)
            with suppress(OSError):
                path.unlink()
            return None
        with suppress(OSError):
            os.utime(path)
        return (value,)

    def offer(self, key: str, value: object, *, size: int, seconds: float) -> None:
        """Returns at once. What is quick to make for its size is not worth a file."""
        worth_it = seconds >= _LEAST_SECONDS + size / _BYTES_WORTH_A_SECOND
        if worth_it and self._places.acquire(blocking=False):
            with suppress(RuntimeError):  # the process is ending
                self._writer.submit(self.store, key, value).add_done_callback(
                    lambda _: self._places.release()
                )

    def flush(self) -> None:
        self._writer.submit(int).result()

    def store(self, key: str, value: object) -> None:
        scratch = self.folder / f"{uuid.uuid4().hex}.result-part"
        try:
            pieces = _pieces(value)
            if (size := sum(map(len, pieces))) > self.limit_bytes // 2:
                return
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._make_room(size)
            with os.fdopen(
                os.open(scratch, os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o600), "wb"
            ) as file:
                for piece in pieces:
                    file.write(piece)
            scratch.replace(self._path(key))
        except Exception as error:  # a full disk, or a result that does not pickle, costs only time
            _log.info("A result was not kept on disk: %r", error)
            with suppress(OSError):
                scratch.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{self._code}-{key}.result"

    def _make_room(self, size: int) -> None:
        files = []
        for path in self.folder.glob("*.result*"):
            with suppress(OSError):
                state = path.stat()
                if path.suffix == ".result":
                    files.append((state.st_mtime_ns, state.st_size, path))
                elif (
                    path.suffix == ".result-part" and time.time() - state.st_mtime > _SECONDS_TO_FINISH_A_FILE
                ):
                    path.unlink()
        size += sum(file[1] for file in files)
        for _, freed, path in sorted(files):
            if size <= self.limit_bytes:
                break
            path.unlink(missing_ok=True)
            size -= freed


def _pieces(value: object) -> list[bytes | memoryview]:
    """A checksum and a count, the pieces' sizes, the pickle, and its arrays, which are not copied."""
    arrays: list[pickle.PickleBuffer] = []
    body: list[bytes | memoryview] = [pickle.dumps(value, 5, buffer_callback=arrays.append)]
    body += [array.raw() for array in arrays]
    return [struct.pack(f"<2Q{len(body)}Q", _checksum(body), len(body), *map(len, body)), *body]


def _read(file: Any) -> Any:
    checksum, count = struct.unpack("<2Q", file.read(16))
    length = os.fstat(file.fileno()).st_size
    sizes = struct.unpack(f"<{count}Q", file.read(min(8 * count, length)))
    if file.tell() + sum(sizes) != length:
        raise ValueError("wrong length")
    body: list[Any] = [np.empty(size, np.uint8) for size in sizes]
    for piece in body:
        file.readinto(piece)
    if _checksum(body) != checksum:
        raise ValueError("wrong checksum")
    return pickle.loads(body[0], buffers=body[1:])


def _checksum(pieces: list[Any]) -> int:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return checksum
