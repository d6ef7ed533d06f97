"""What a server keeps for its people: studies as folders, and all records in one SQLite file.

It checks no one's rights; `Catalogue` does.
"""

import json
import os
import re
import secrets
import shutil
import sqlite3
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from rainspread.model.errors import InputError
from rainspread.model.files import replacing
from rainspread.model.work import report
from rainspread_dashboard.state.database import Database

_SECONDS_THAT_SCRATCH_IS_KEPT = 24 * 3600


@dataclass(frozen=True)
class StoredStudy:
    key: str
    owner: str
    title: str
    file: Path
    is_shared: bool


class Workspace:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = (folder or user_data_path("rainspread")).resolve()
        self.database = Database(self.folder / "workspace.sqlite")
        self._studies, self._scratch = self.folder / "studies", self.folder / "scratch"

    def studies(self) -> dict[str, StoredStudy]:
        rows = self.database.rows("SELECT key, owner, title, file, is_shared FROM studies ORDER BY rowid")
        return {
            key: StoredStudy(key, owner, title, self.folder / file, bool(is_shared))
            for key, owner, title, file, is_shared in rows
        }

    def new_folder(self) -> Path:
        with self._writing():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._scratch.mkdir(exist_ok=True)
            return Path(tempfile.mkdtemp(dir=self._scratch))

    def is_scratch(self, path: Path) -> bool:
        return path.resolve().parent.parent.is_relative_to(self._scratch)

    @contextmanager
    def adding(self, study_file: Path, owner: str, title: str) -> Iterator[StoredStudy]:
        """A study in a scratch folder moves in with that folder; any other stays where it is.

        The files are on the disk before the record names them. If the body raises, all is as before.
        """
        stem = re.sub(r"[^a-z0-9]+", "-", title.lower())[:40].strip("-") or "study"
        key, file = f"{stem}-{secrets.token_hex(4)}", study_file.resolve()
        source, target = None, self._studies / key
        try:
            if self.is_scratch(file):
                source = self._scratch / file.relative_to(self._scratch).parts[0]
                file = (target / file.relative_to(source)).relative_to(self.folder)
                with self._writing():
                    self._studies.mkdir(exist_ok=True)
                    _flush(*source.rglob("*"), source)
                    source.rename(target)
                    _flush(self._studies, self.folder)
            yield StoredStudy(key, owner, title, self.folder / file, is_shared=False)
            self.database.change(
                "INSERT INTO studies VALUES (?, ?, ?, ?, 0)", key, owner, title, file.as_posix()
            )
        except Exception:
            if source and target.exists():
                target.rename(source)
            raise

    def share(self, key: str, is_shared: bool) -> None:
        self.database.change("UPDATE studies SET is_shared = ? WHERE key = ?", is_shared, key)

    def retitle(self, key: str, title: str) -> None:
        self.database.change("UPDATE studies SET title = ? WHERE key = ?", title, key)

    def give(self, key: str, owner: str) -> None:
        """The earlier owner's records of the study go with it."""
        before = self.studies()[key].owner
        with self.database.transaction() as records:
            records.execute("UPDATE studies SET owner = ? WHERE key = ?", (owner, key))
            records.execute(
                "UPDATE OR IGNORE records SET owner = ? WHERE study = ? AND owner = ?", (owner, key, before)
            )

    def delete(self, key: str) -> None:
        """Files outside the workspace are left alone."""
        with self.database.transaction() as records:
            found = records.execute("DELETE FROM studies WHERE key = ?", (key,)).rowcount
            records.execute("DELETE FROM records WHERE study = ?", (key,))
        if found:
            shutil.rmtree(self._studies / key, ignore_errors=True)

    def save_record(self, study: str, owner: str, kind: str, name: str, value: Any) -> None:
        statement = "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)"
        self.database.change(statement, study, owner, kind, name, json.dumps(value))

    def records(self, study: str, owner: str, kind: str) -> dict[str, Any]:
        query = "SELECT name, value FROM records WHERE study = ? AND owner = ? AND kind = ? ORDER BY rowid"
        return {name: json.loads(value) for name, value in self.database.rows(query, study, owner, kind)}

    def delete_record(self, study: str, owner: str, kind: str, name: str) -> bool:
        statement = "DELETE FROM records WHERE study = ? AND owner = ? AND kind = ? AND name = ?"
        return bool(self.database.change(statement, study, owner, kind, name))

    def follow(self, file: Path, signature: str) -> None:
        """Records go by a study file's path. If it has none, it takes those of the same study at a path now gone.

        Where no signature was kept, the same study is one with the same file name in a folder of the same name.
        """
        subjects = [Path(subject) for (subject,) in self.database.rows("SELECT DISTINCT study FROM records")]
        signed = dict(self.database.rows("SELECT study, name FROM records WHERE kind = 'signature'"))

        def is_same(old: Path) -> bool:
            return signed.get(str(old)) == signature or (
                str(old) not in signed and old.parts[-2:] == file.parts[-2:]
            )

        if file not in subjects:
            moved = [old for old in subjects if old.is_absolute() and is_same(old) and not old.exists()]
            if len(moved) != 1:
                return
            self.database.change("UPDATE records SET study = ? WHERE study = ?", str(file), str(moved[0]))
        if signed.get(str(file)) != signature:
            with self.database.transaction() as records:
                records.execute("DELETE FROM records WHERE study = ? AND kind = 'signature'", (str(file),))
                records.execute(
                    "INSERT INTO records VALUES (?, '', 'signature', ?, 'null')", (str(file), signature)
                )

    def secret(self, name: str) -> str:
        """Made once, so that what it signs outlasts a restart."""
        self.database.change("INSERT OR IGNORE INTO secrets VALUES (?, ?)", name, secrets.token_hex(32))
        return self.database.rows("SELECT value FROM secrets WHERE name = ?", name)[0][0]

    def sweep(self) -> None:
        """Drop uploads that were never saved as a study."""
        for folder in self._scratch.glob("*"):
            with suppress(OSError):
                touched = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
                if time.time() - touched > _SECONDS_THAT_SCRATCH_IS_KEPT:
                    shutil.rmtree(folder)

    def back_up(self, out: Path) -> int:
        """A zip file that unpacks to a workspace, also while a server runs. Gives the number of studies."""
        if not self.database.path.exists():
            raise InputError(self.folder, "nothing is saved there", "Name the workspace with --workspace")
        with replacing(out) as scratch, tempfile.TemporaryDirectory() as folder:
            scratch.chmod(0o600)  # it holds password hashes
            copy = Path(folder) / self.database.path.name
            with self.database.connected("read") as live, closing(sqlite3.connect(copy)) as snapshot:
                live.backup(snapshot)
                snapshot.executescript("DELETE FROM logins; DELETE FROM secrets; VACUUM")
                keys = [key for (key,) in snapshot.execute("SELECT key FROM studies")]
            with zipfile.ZipFile(
                scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                archive.write(copy, copy.name)
                for done, key in enumerate(keys):
                    report("Backing up", done / len(keys))
                    for path in sorted((self._studies / key).rglob("*")):
                        archive.write(path, path.relative_to(self.folder))
        return len(keys)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = "Check that its disk has room and its folder is writable; what was saved before is safe"
            raise InputError(
                self.folder, f"the workspace cannot be written ({error.strerror})", remedy
            ) from None


def _flush(*paths: Path) -> None:
    for path in paths:
        if path.is_symlink() or (os.name == "nt" and path.is_dir()):
            continue
        handle = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
