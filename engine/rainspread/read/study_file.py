"""A study file: TOML that names the data files and says what they leave open."""

import glob
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.model.gauges import Gauges
from rainspread.model.notes import Note, Notes
from rainspread.model.observations import About, Observations
from rainspread.model.rain import RadarRecord
from rainspread.read import overlap, samples
from rainspread.read.catchments import read_catchment
from rainspread.read.gauges import read_gauges
from rainspread.read.radar import read_radar
from rainspread.read.spec import FORMAT, StudySpec
from rainspread.read.table import decode


@dataclass(frozen=True)
class StudyFile:
    path: Path
    spec: StudySpec

    @classmethod
    def open(cls, path: Path) -> "StudyFile":
        try:
            document = tomllib.loads(decode(path))
        except OSError as error:
            raise InputError(path, f"it cannot be read ({error.strerror})", "Check the path") from None
        except tomllib.TOMLDecodeError as error:
            remedy = "Put text in quotes, and write paths with / in place of \\"
            raise InputError(path, f"it is not valid TOML ({error})", remedy) from None
        if document.get("format", FORMAT) != FORMAT:
            cause = f"it has format {document['format']!r}, and this version reads format {FORMAT}"
            raise InputError(path, cause, "Upgrade Rainspread, or correct the key")
        return cls(path.absolute(), StudySpec.parse(document, source=path))

    @property
    def label(self) -> str:
        return str(self.path)

    @property
    def about(self) -> About:
        spec = self.spec
        name = spec.name or self.path.stem
        return About(
            name, spec.description, spec.credit, spec.licence, spec.timezone, spec.simulated, spec.settings
        )

    def identity(self) -> str:
        states = [(str(path), path.stat()) for path in self._find(self._patterns())]
        return repr((self.spec.model_dump_json(), [(path, s.st_size, s.st_mtime_ns) for path, s in states]))

    def load(self) -> Observations:
        try:
            radar = (
                read_radar(self._find(self.spec.radar.files), self.spec.radar) if self.spec.radar else None
            )
            gauges, gauge_notes = self._gauges(radar)
            catchments, catchment_notes = self._catchments(radar)
        except OSError as error:
            cause = f"it cannot be read ({error.strerror})"
            raise InputError(error.filename or self.path, cause, "Check the file's permissions") from None
        if radar is None and not any("rain_mm" in catchment.series for catchment in catchments):
            raise InputError(
                self.path, "it names no rain", "Add [radar], or a catchment whose series has rain_mm"
            )
        notes = (Note("simulated", "This study's data are simulated."),) if self.spec.simulated else ()
        return Observations(
            radar,
            gauges,
            catchments,
            notes=notes + (radar.notes if radar else ()) + gauge_notes + catchment_notes,
        )

    def _gauges(self, radar: RadarRecord | None) -> tuple[tuple[Gauges, ...], Notes]:
        if not (spec := self.spec.gauges):
            return (), ()
        files, stations = self._find(spec.files), self._find_one(spec.stations)
        groups, notes = read_gauges(
            files, stations, spec, lone_step=radar.span.end - radar.span.start if radar else None
        )
        if radar is None:
            return groups, notes
        groups, dropped = overlap.gauges_under(
            radar, groups, readings=files[0], positions=stations or files[0]
        )
        return groups, notes + dropped

    def _catchments(self, radar: RadarRecord | None) -> tuple[tuple[Catchment, ...], Notes]:
        catchments, notes = [], []
        for spec in self.spec.catchments:
            outline = self._find_one(spec.outline)
            catchment, own_notes = read_catchment(spec, outline, self._find(spec.series))
            if radar and outline:
                overlap.require_under(radar, catchment, source=outline)
            elif "rain_mm" not in catchment.series:
                remedy = "Give it an outline under the radar, or a series with rain_mm"
                raise InputError(self.path, f"no rain is known for '{spec.name}'", remedy)
            catchments.append(catchment)
            notes += own_notes
        return tuple(catchments), tuple(notes)

    def _patterns(self) -> Iterator[str]:
        spec = self.spec
        yield from spec.radar.files if spec.radar else ()
        yield from filter(None, (*spec.gauges.files, spec.gauges.stations) if spec.gauges else ())
        for catchment in spec.catchments:
            yield from filter(None, (catchment.outline, *catchment.series))

    def _find_one(self, pattern: str | None) -> Path | None:
        return self._find([pattern])[0] if pattern else None

    def _find(self, patterns: Iterable[str]) -> list[Path]:
        """Every path of a study is resolved here."""
        found = []
        for pattern in patterns:
            if pattern.startswith(samples.PREFIX):
                found.append(samples.sample_file(pattern.removeprefix(samples.PREFIX)))
                continue
            folder, wanted = self.path.parent, str(Path(pattern).expanduser())
            # A name such as "rain [old].csv" is a file before it is a pattern.
            names = (
                [wanted]
                if (folder / wanted).is_file()
                else glob.glob(wanted, root_dir=folder, recursive=True)  # noqa: PTH207
            )
            files = sorted(folder / name for name in names if (folder / name).is_file())
            if not files:
                remedy = f"Correct the path in {self.path.name}; it is relative to that file's folder"
                raise InputError(folder / pattern, "no such file", remedy)
            found += files
        return list(dict.fromkeys(found))
