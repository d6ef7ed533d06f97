"""The studies that a server offers. A link names one by its key, and never by a path."""

from collections.abc import Sequence
from pathlib import Path

from rainspread import Study, open_study
from rainspread.model.errors import InputError, suggest
from rainspread.runs.study import sample_names


class Catalogue:
    def __init__(self, studies: Sequence[str] = ()) -> None:
        """The given study files or samples, then the other samples. A faulty file is an error now."""
        self._references: dict[str, str] = {}
        self.titles: dict[str, str] = {}
        for reference in dict.fromkeys([*studies, *sample_names()]):
            is_file = Path(reference).is_file()
            stem = Path(reference).stem if is_file else reference
            taken = {*self._references, *(sample_names() if is_file else ())}
            key = next(
                key
                for n in range(1, len(taken) + 2)
                if (key := stem + (f"-{n}" if n > 1 else "")) not in taken
            )
            self._references[key] = str(Path(reference).absolute()) if is_file else reference
            self.titles[key] = open_study(reference).about.name

    @property
    def first(self) -> str:
        return next(iter(self._references))

    def open(self, key: str) -> Study:
        """Read anew each time, so that a study file that has been mended needs no restart."""
        if key not in self._references:
            raise InputError("Study", f"this server has no study '{key}'", suggest(key, self._references))
        return open_study(self._references[key])
