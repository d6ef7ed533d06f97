"""What users store states its format, and every older format is brought up to the present one on reading."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from rainspread.model.errors import InputError

Document = TypeVar("Document")


@dataclass(frozen=True)
class StoredFormat(Generic[Document]):
    migrations: tuple[Callable[[Document], Document], ...] = ()
    """The first makes format 2 of format 1, and so on. To change a format, add one; never edit or remove one."""
    remedy: str = "Upgrade Rainspread"

    @property
    def current(self) -> int:
        return len(self.migrations) + 1

    def number(self, stated: object, source: object) -> int:
        """A format that this version can read."""
        if str(stated) not in map(str, range(1, self.current + 1)):
            cause = f"it has format {stated}, and this version reads up to format {self.current}"
            raise InputError(source, cause, self.remedy)
        return int(str(stated))

    def upgraded(self, document: Document, stated: object, source: object) -> Document:
        for migrate in self.migrations[self.number(stated, source) - 1 :]:
            document = migrate(document)
        return document
