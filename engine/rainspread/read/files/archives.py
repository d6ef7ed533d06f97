"""Zip and tar archives, unpacked once into the user's cache folder and never beside the archive."""

import hashlib
import os
import shutil
import stat
import tarfile
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

import platformdirs

from rainspread.model.errors import InputError
from rainspread.model.work import report
from rainspread.read import limits
from rainspread.read.faults import reading, refers_outside

_KEPT_SECONDS = 7 * 86400


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def unpacked(archive: Path, *, source: object, most_bytes: int | None = None) -> Path:
    """The folder that holds the archive's files."""
    state = archive.stat()
    digest = hashlib.sha256(repr((str(archive.absolute()), state.st_size, state.st_mtime_ns)).encode())
    home = platformdirs.user_cache_path("rainspread") / "unpacked"
    folder = home / digest.hexdigest()[:32]
    with suppress(FileNotFoundError):
        os.utime(folder)
        return folder
    home.mkdir(parents=True, exist_ok=True, mode=0o700)
    _forget_unused(home)
    scratch = Path(tempfile.mkdtemp(dir=home))
    try:
        allowed = limits.unpacked_bytes(state.st_size) if most_bytes is None else most_bytes
        with reading(source, "an archive"):
            _unpack(archive, scratch, min(allowed, shutil.disk_usage(home).free // 2), source)
        with suppress(OSError):  # another reader was quicker
            scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return folder


def _unpack(archive: Path, folder: Path, most_bytes: int, source: object) -> None:
    with archive.open("rb") as file:
        members = _zip_members if is_zip(file.read(4)) else _tar_members
    for name, stream in members(archive, most_bytes, source):
        report("Unpacking an archive")
        relative = PurePosixPath(name.replace("\\", "/"))
        if relative.is_absolute() or ".." in relative.parts or PureWindowsPath(name).drive:
            cause = f"its member '{name}' would land outside its folder"
            raise InputError(source, cause, "Pack the files again, with relative names")
        target = folder / relative
        target.parent.mkdir(parents=True, exist_ok=True)
        with stream, target.open("wb") as copy:
            shutil.copyfileobj(stream, copy)


def _zip_members(archive: Path, most_bytes: int, source: object) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(archive) as packed:
        members = [member for member in packed.infolist() if not member.is_dir()]
        # A member is never read past its declared size, so the declared sizes can be trusted.
        _require_within(len(members), sum(member.file_size for member in members), most_bytes, source)
        for member in members:
            if stat.S_ISLNK(member.external_attr >> 16):
                raise refers_outside(source, f"the link '{member.filename}'")
            yield member.filename, packed.open(member)


def _tar_members(archive: Path, most_bytes: int, source: object) -> Iterator[tuple[str, IO[bytes]]]:
    total = 0
    with tarfile.open(archive) as packed:
        for count, member in enumerate(packed, 1):
            total += member.size
            _require_within(count, total, most_bytes, source)
            if member.issym() or member.islnk():
                raise refers_outside(source, f"the link '{member.name}'")
            if member.isfile() and (stream := packed.extractfile(member)):
                yield member.name, stream


def _require_within(members: int, size: int, most_bytes: int, source: object) -> None:
    remedy = "Unpack it yourself, and name the files that you need"
    if members > limits.ARCHIVE_MEMBERS:
        raise InputError(source, f"it holds more than {limits.ARCHIVE_MEMBERS:,} files", remedy)
    if size > most_bytes:
        raise InputError(source, f"it unpacks to more than {most_bytes / limits.GB:.1f} GB", remedy)


def _forget_unused(home: Path) -> None:
    """Whoever still needs one unpacks it again."""
    for folder in home.iterdir():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                doomed = folder.rename(folder.with_name(f"old-{time.time_ns()}"))
                shutil.rmtree(doomed)
