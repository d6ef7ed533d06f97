"""Changing a saved study. It is written only if it can still be read."""

import secrets
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely
import tomli_w

from rainspread.model.errors import InputError
from rainspread.model.files import replacing
from rainspread.model.observations import Observations
from rainspread.read import limits
from rainspread.read.faults import Question, on_disk
from rainspread.read.files.source import entries_in, files_under
from rainspread.read.study.draft import Document, answer, sort_files
from rainspread.read.study.file import StudyFile
from rainspread.read.study.spec import StudySpec
from rainspread.read.water.outlines import labelled, outlines_in
from rainspread.read.water.systems import read_water
from rainspread.runs.api.base import StudyBase
from rainspread.runs.delineating import write_outline

_PATH_KEYS = {
    "files", "stations", "outline", "series", "parameters", "rating", "model", "grid", "terrain", "design_rain",
}  # fmt: skip
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw")
_MOST_FILES_SORTED = 300


@dataclass(frozen=True)
class Shelf:
    """The files of a study's folder that can be chosen, as a study file would name them."""

    series: list[str]
    outlines: list[str]
    terrain: list[str]
    design_rain: list[str]
    columns: list[str]
    """The headers of all the series."""


@dataclass
class Editing:
    file: StudyFile
    document: Document
    """The study file's keys, to be changed in place."""

    @classmethod
    def of(cls, file: StudyFile) -> "Editing":
        return cls(file, file.spec.model_dump(mode="json", exclude_unset=True, exclude_none=True))

    @property
    def folder(self) -> Path:
        return self.file.path.parent

    @property
    def catchments(self) -> list[Document]:
        return self.document.setdefault("catchments", [])

    def shelf(self) -> Shelf:
        spec = self.file.spec
        rain = [
            pattern for table in (spec.radar, spec.satellite, spec.gauges) if table for pattern in table.files
        ]
        taken = set[Path]()
        with suppress(InputError):  # a lost file is what the editing may be for
            taken = set(self.file.paths.find(rain))
        found = sort_files(
            [path for path in entries_in(self.folder) if path not in taken][:_MOST_FILES_SORTED]
        )
        kinds = (
            found.of("series") + found.of("gauges"),
            found.of("outline"),
            found.terrain,
            found.design_rain,
        )
        series, outlines, terrain, design_rain = ([self._named(path) for path in paths] for paths in kinds)
        columns = dict.fromkeys(name for path in kinds[0] for name in found.contents[path].columns if name)
        return Shelf(series, outlines, terrain, design_rain, list(columns))

    def features(self, catchment: Document) -> dict[str, str]:
        """The labels of its outline file's polygons, by words that tell them apart."""
        if (path := self.file.paths.find_one(catchment.get("outline"))) is None:
            return {}
        features = labelled(outlines_in(path, catchment.get("crs")))
        return {" ".join(dict.fromkeys([label, *one.names[:1]])): label for label, one in features.items()}

    def take_in(self, arrivals: Path) -> dict[str, str]:
        """Move a folder of new files into the study, and give each its use. Gives why any has none, by its name."""
        target = self.folder / f"added-{secrets.token_hex(3)}"
        with on_disk(self.folder):
            shutil.move(arrivals, target)
        found = sort_files(list(entries_in(target)))
        for key, kinds in (("radar", ["radar"]), ("gauges", ["gauges", "stations"])):
            if names := [self._named(path) for kind in kinds for path in found.of(kind)]:  # type: ignore[arg-type]
                table = self.document.setdefault(key, {})
                table["files"] = [*table.get("files", ()), *names]
        for key, paths in (("terrain", found.terrain), ("design_rain", found.design_rain)):
            self.document |= {key: self._named(paths[0])} if paths else {}
        for path in found.of("outline"):
            self.add_catchment(path.name.partition(".")[0].replace("_", " "), outline=self._named(path))
        others = {
            path.name: "only a study file can name it"
            for path in found.of("sewer") + found.of("weather_model")
        }
        return others | {path.name: reason for path, reason in found.unused.items()}

    def add_catchment(self, name: str, **keys: Any) -> str:
        """Gives its name, which is numbered if that is taken."""
        taken = {catchment["name"] for catchment in self.catchments}
        names = [name, *(f"{name} {number}" for number in range(2, len(taken) + 2))]
        self.catchments.append({"name": next(one for one in names if one not in taken), **keys})
        return str(self.catchments[-1]["name"])

    def add_outline(self, name: str, outline: shapely.Geometry) -> str:
        path = self.folder / f"outline-{secrets.token_hex(3)}.geojson"
        write_outline(path, outline, name=name)
        return self.add_catchment(name, outline=path.name)

    def answer(self, question: Question, text: str) -> None:
        """An answer about a catchment holds only for the one whose files raised the question."""
        if question.key.startswith("catchments."):
            asking = [table for table in self.catchments if self._asks(table, question.key)]
            answer({"catchments": asking[:1]}, question.key, text)
        else:
            answer(self.document, question.key, text)

    def save(self) -> Observations:
        """Any fault or open `Question` is raised, and the file stays. Its first wording is kept beside it."""
        file = self._as_file(self.document)
        StudyBase(file)  # it checks the settings
        observed = file.load()
        for read in filter(None, (observed.terrain, observed.design_rain)):
            read()
        first = file.path.with_name(f".{file.path.name}.first")
        with replacing(file.path) as scratch:
            if file.path.exists() and not first.exists():
                shutil.copyfile(file.path, first)
            scratch.write_text(
                tomli_w.dumps({key: v for key, v in self.document.items() if v != []}), "utf-8"
            )
        self.file = file
        return observed

    def copied_to(self, folder: Path) -> "Editing":
        """The same study with copies of its data files, confined to that folder. It is not yet saved."""
        places: dict[Path, Path] = {}
        room = min(limits.UPLOAD_BYTES, shutil.disk_usage(folder).free - limits.GB)

        def copy(pattern: str) -> list[str]:
            nonlocal room
            names = []
            for path in self.file.paths.find([pattern]):
                home = places.setdefault(path.parent, folder / f"data-{len(places) + 1}")
                for own in filter(Path.exists, (path, *map(path.with_suffix, _SIDECARS))):
                    if (home / own.name).exists():
                        continue
                    if (room := room - sum(part.stat().st_size for part in files_under([own]))) < 0:
                        raise InputError(
                            self.file.path, "its data are too large to copy", "Edit the study file itself"
                        )
                    home.mkdir(exist_ok=True)
                    (shutil.copytree if own.is_dir() else shutil.copyfile)(own, home / own.name)
                names.append((home / path.name).relative_to(folder).as_posix())
            return names

        with on_disk(folder):
            document = _with_paths(self.document, copy)
        return Editing(StudyFile(folder / "study.toml", self.file.spec, confined=True), document)

    def _as_file(self, document: Document) -> StudyFile:
        return StudyFile(self.file.path, StudySpec.parse(document, source="The study"), self.file.confined)

    def _asks(self, catchment: Document, key: str) -> bool:
        try:
            read_water(self._as_file({"catchments": [catchment]}).spec, self.file.paths, None)
        except InputError as error:
            return isinstance(error, Question) and error.key == key
        return False

    def _named(self, path: Path) -> str:
        name = path.relative_to(self.folder).as_posix()
        return f"./{name}" if name.startswith(("~", "sample:")) else name


def _with_paths(value: Any, changed: Callable[[str], Iterable[str]], key: str = "") -> Any:
    if isinstance(value, dict):
        return {
            name: own if name == "settings" else _with_paths(own, changed, name)
            for name, own in value.items()
        }
    if key in _PATH_KEYS and isinstance(value, str):
        return next(iter(changed(value)))
    if key in _PATH_KEYS and isinstance(value, list) and all(isinstance(item, str) for item in value):
        return [name for pattern in value for name in changed(pattern)]
    return [_with_paths(item, changed) for item in value] if isinstance(value, list) else value
