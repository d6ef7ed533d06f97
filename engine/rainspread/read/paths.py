"""Every path that a study file names is resolved here."""

import glob
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rainspread.model.errors import InputError
from rainspread.read import samples


@dataclass(frozen=True)
class StudyPaths:
    study_file: Path
    confined: bool = False
    """The study is not the server's owner's, and may name nothing outside its own folder."""

    def find_one(self, pattern: str | None) -> Path | None:
        return self.find([pattern])[0] if pattern else None

    def find(self, patterns: Iterable[str]) -> list[Path]:
        found = []
        for pattern in patterns:
            if pattern.startswith(samples.PREFIX):
                found.append(samples.sample_file(pattern.removeprefix(samples.PREFIX)))
                continue
            folder, wanted = self.study_file.parent, str(Path(pattern).expanduser())
            # A name such as "rain [old].csv" is a file before it is a pattern.
            names = (
                [wanted]
                if (folder / wanted).is_file()
                else glob.glob(wanted, root_dir=folder, recursive=True)  # noqa: PTH207
            )
            files = sorted(folder / name for name in names if (folder / name).is_file())
            if not files:
                remedy = f"Correct the path in {self.study_file.name}; it is relative to that file's folder"
                raise InputError(folder / pattern, "no such file", remedy)
            found += files
        return list(dict.fromkeys(found))
