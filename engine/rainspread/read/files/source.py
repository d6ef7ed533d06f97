"""One data file, wherever it lies: on disk, compressed, or inside an archive."""

import bz2
import gzip
import io
import lzma
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rainspread.model.errors import InputError
from rainspread.read import limits
from rainspread.read.faults import on_disk, reading
from rainspread.read.files import archives

_INFLATERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZARR_MARKS = ("zarr.json", ".zgroup")
_CLUTTER = ("__MACOSX", "Thumbs.db", "desktop.ini")
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Source:
    path: Path
    members: tuple[str, ...] = ()
    """The way to it through archives within archives."""

    def __str__(self) -> str:
        return "/".join((str(self.path), *self.members))

    @property
    def name(self) -> str:
        return PurePosixPath(self.members[-1]).name or self.holder.name if self.members else self.path.name

    @property
    def stem(self) -> str:
        name = self.name
        for suffix in (".gz", ".bz2", ".xz"):
            name = name.removesuffix(suffix)
        return PurePosixPath(name).stem

    @property
    def holder(self) -> "Source":
        return Source(self.path, self.members[:-1])

    @property
    def stored(self) -> Path:
        """Where its bytes are on disk, perhaps compressed."""
        if not self.members:
            return self.path.absolute()
        return archives.unpacked(self.holder.stored, source=self.holder) / self.members[-1]

    def open(self) -> IO[bytes]:
        stored = self.stored
        return (_inflater(stored) or open)(stored, "rb")

    def head(self, size: int = 4096) -> bytes:
        with reading(self, "a file"), self.open() as stream:
            return stream.read(size)

    def read(self, most_bytes: int = limits.INFLATED_BYTES) -> bytes:
        if self.stored.stat().st_size > most_bytes:
            raise self._too_large(most_bytes)
        content = io.BytesIO()
        self._copy(content, most_bytes)
        return content.getvalue()

    @contextmanager
    def local(self) -> Iterator[Path]:
        """A plain file, for libraries that take nothing else."""
        stored = self.stored
        if stored.is_dir() or not _inflater(stored):
            yield stored
            return
        with tempfile.TemporaryDirectory(prefix="rainspread-") as folder:
            with (plain := Path(folder, "inflated")).open("wb") as copy:
                self._copy(copy, limits.INFLATED_BYTES)
            yield plain

    def neighbours(self) -> list["Source"]:
        """The files of its folder."""
        names = sorted(path.name for path in self.stored.parent.iterdir())
        return [found for name in names if (found := self.beside(name))]

    def beside(self, name: str) -> "Source | None":
        folder = self.stored.parent
        if not (folder / name).is_file() or _leaves(folder / name, folder):
            return None
        if not self.members:
            return Source(self.path.with_name(name))
        return Source(self.path, (*self.members[:-1], str(PurePosixPath(self.members[-1]).with_name(name))))

    def sidecar(self, suffix: str) -> "Source | None":
        """The file that goes with it by name, such as its .prj."""
        return self.beside(self.stem + suffix) or self.beside(self.stem + suffix.upper())

    def _copy(self, target: IO[bytes], most_bytes: int) -> None:
        with reading(self, "a file"), self.open() as stream:
            while chunk := stream.read(_CHUNK):
                if target.tell() + len(chunk) > most_bytes:
                    raise self._too_large(most_bytes)
                target.write(chunk)

    def _too_large(self, most_bytes: int) -> InputError:
        cause = f"it holds more than {most_bytes / limits.GB:g} GB, the limit for such a file"
        return InputError(self, cause, "Split it or, if it is compressed, unpack it yourself")


def as_source(file: "Path | Source") -> Source:
    return file if isinstance(file, Source) else Source(Path(file))


def sources_in(path: Path) -> list[Source]:
    """The file itself, or all that a folder or an archive holds. A Zarr store counts as one file."""
    with on_disk(path):
        return [source for file in entries_in(path) for source in _opened_up(Source(file), None)]


def files_under(paths: Iterable[Path]) -> Iterator[Path]:
    """Every file whose change could change what `sources_in` gives."""
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.rglob("*") if file.is_file())
        else:
            yield path
            if path.suffix.lower() in (".shp", ".asc"):
                sidecars = (Source(path).sidecar(suffix) for suffix in (".prj", ".dbf", ".cpg"))
                yield from (sidecar.path for sidecar in sidecars if sidecar)


def is_zarr(path: Path) -> bool:
    return any((path / mark).is_file() for mark in _ZARR_MARKS)


def is_workbook(source: Source) -> bool:
    with reading(source, "an archive"), zipfile.ZipFile(source.stored) as packed:
        return "xl/workbook.xml" in packed.namelist()


def entries_in(root: Path) -> Iterator[Path]:
    """A folder's files and Zarr stores, without hidden ones and without links that lead out of it."""
    if not root.is_dir():
        if root.exists() and not root.is_file():
            raise InputError(root, "it is not an ordinary file", "Name a file or a folder")
        root.stat()
        yield root
        return
    for folder, folders, names in os.walk(root):
        if is_zarr(Path(folder)):
            folders.clear()
            yield Path(folder)
            continue
        folders[:] = sorted(filter(_is_data, folders))
        files = (Path(folder, name) for name in sorted(filter(_is_data, names)))
        yield from (file for file in files if file.is_file() and not _leaves(file, root))


def _opened_up(source: Source, allowance: list[int] | None) -> Iterator[Source]:
    """Archives within an archive share its `allowance`: the bytes and the files still to be had."""
    if not _is_archive(source):
        yield source
        return
    remedy = "Unpack it yourself, and name the files that you need"
    if len(source.members) >= limits.ARCHIVE_DEPTH:
        raise InputError(source, f"archives are nested more than {limits.ARCHIVE_DEPTH} deep", remedy)
    allowance = allowance or [limits.unpacked_bytes(source.stored.stat().st_size), limits.ARCHIVE_MEMBERS]
    folder = archives.unpacked(source.stored, source=source, most_bytes=allowance[0])
    sizes = [file.stat().st_size for file in files_under([folder])]
    allowance[:] = allowance[0] - sum(sizes), allowance[1] - len(sizes)
    if allowance[1] < 0:
        raise InputError(source.path, f"it holds more than {limits.ARCHIVE_MEMBERS:,} files", remedy)
    for file in entries_in(folder):
        member = Source(source.path, (*source.members, file.relative_to(folder).as_posix()))
        yield from _opened_up(member, allowance)


def _is_archive(source: Source) -> bool:
    if source.stored.is_dir():
        return False
    head = source.head(512)
    return archives.is_tar(head) or (archives.is_zip(head) and not is_workbook(source))


def _is_data(name: str) -> bool:
    return not name.startswith((".", "~$")) and name not in _CLUTTER


def _leaves(file: Path, folder: Path) -> bool:
    return file.is_symlink() and not file.resolve().is_relative_to(folder.resolve())


def _inflater(path: Path) -> Callable[..., Any] | None:
    with path.open("rb") as file:
        magic = file.read(6)
    return next((inflater for mark, inflater in _INFLATERS.items() if magic.startswith(mark)), None)
