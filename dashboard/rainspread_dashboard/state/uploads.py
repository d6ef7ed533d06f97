"""The files that a visitor has sent so far, in a scratch folder of the workspace."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from rainspread.model.errors import InputError
from rainspread.read import limits
from rainspread.read.faults import on_disk
from rainspread_dashboard.state.catalogue import Catalogue

_KEPT_FREE_BYTES = limits.GB
_LONGEST_NAME_BYTES = 200
_DEEPEST = 16


@dataclass(frozen=True)
class Piece:
    path: str
    offset: int
    size: int
    """Of the whole file."""
    content: bytes | None
    """None if the browser could not read the file."""


class Uploads:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._folder: Path | None = None
        self._sizes: dict[Path, int] = {}

    @property
    def folder(self) -> Path:
        self._folder = self._folder or self._catalogue.new_folder()
        return self._folder

    @property
    def size(self) -> int:
        return sum(self._sizes.values())

    def __len__(self) -> int:
        return len(self._sizes)

    def require_room(self, coming_bytes: int) -> None:
        remedy = "Send a shorter period, or ask for the folder to be opened with --allow-folder"
        if self.size + coming_bytes > limits.UPLOAD_BYTES:
            raise InputError("Upload", f"it is larger than {limits.UPLOAD_BYTES / limits.GB:g} GB", remedy)
        if len(self) >= limits.UPLOAD_FILES:
            raise InputError("Upload", f"it has more than {limits.UPLOAD_FILES:,} files", remedy)
        if coming_bytes > shutil.disk_usage(self.folder).free - _KEPT_FREE_BYTES:
            raise InputError("Upload", "the server's disk has no room for it", remedy)

    def store(self, piece: Piece) -> None:
        """A file gets its name only when it is whole."""
        target = self.folder / _safe(piece.path)
        part = self.folder / ".arriving"
        arrived = part.stat().st_size if piece.offset and part.exists() else 0
        if piece.content is None or piece.offset != arrived:
            raise InputError(target.name, "it did not arrive whole", "Drop it again")
        with on_disk(target.name):
            with part.open("ab" if piece.offset else "wb") as file:
                file.write(piece.content)
            self._sizes[part] = arrived + len(piece.content)
            if self._sizes[part] >= piece.size:
                target.parent.mkdir(parents=True, exist_ok=True)
                part.replace(target)
                self._sizes[target] = self._sizes.pop(part)

    def remove(self, path: Path) -> None:
        """A file, or a folder with all that it holds."""
        if self._folder and path.is_relative_to(self._folder):
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(missing_ok=True)
            self._sizes = {file: size for file, size in self._sizes.items() if not file.is_relative_to(path)}
            self._folder = None if path == self._folder else self._folder

    def hand_over(self) -> None:
        """The folder now belongs to a stored study."""
        self._folder, self._sizes = None, {}


def _safe(path: str) -> Path:
    """Whatever the browser calls it, it lands inside the folder."""
    parts = [re.sub(r'[\0-\x1f:*?"<>|]', "_", part).rstrip(" .") for part in re.split(r"[/\\]", path)]
    parts = [
        part.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore") for part in parts if part
    ]
    return Path(*parts[-_DEEPEST:] or ["file"])
