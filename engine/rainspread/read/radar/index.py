"""What each radar file says of itself. A file is opened once, and the store answers after that."""

import io
import pickle
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import pyproj

from rainspread.model.code_version import reader_digest
from rainspread.model.work import each
from rainspread.read.faults import OtherQuantity, on_disk
from rainspread.read.files.formats import recognise
from rainspread.read.files.parser import apart
from rainspread.read.files.source import Source, files_under
from rainspread.read.radar.scan_file import ScanFile
from rainspread.read.radar.store import key_of, scan_store
from rainspread.read.study.spec import RadarSpec


class Index:
    def __init__(self, spec: RadarSpec) -> None:
        self._spec, self._store = spec, scan_store()
        self._recipe = reader_digest(), spec.model_dump_json(exclude={"files", "period"})

    def header(self, source: Source) -> ScanFile | None:
        """None if it is no radar data."""
        return self.headers([source])[0]

    def headers(self, sources: Sequence[Source]) -> list[ScanFile | None]:
        keys = [self._key(source) for source in sources]
        packed = {key: known for key in keys if (known := self._store.get("facts", key))}
        new = {key: source for key, source in zip(keys, sources, strict=True) if key not in packed}
        opened = each(partial(_packed_header, spec=self._spec), list(new.values()), "Opening radar files")
        for key, header in zip(new, opened, strict=True):
            self._store.put("facts", key, header)
            packed[key] = header
        files = (_Unpickler(io.BytesIO(packed[key])).load() for key in keys)
        return [file and replace(file, key=key) for file, key in zip(files, keys, strict=True)]

    def _key(self, source: Source) -> bytes:
        with on_disk(source):
            states = [path.stat() for path in files_under([source.path])]
        written = [(state.st_size, state.st_mtime_ns, state.st_ctime_ns) for state in states]
        return key_of(self._recipe, str(source), str(source.path.absolute()), written)


@apart
def _packed_header(source: Source, spec: RadarSpec) -> bytes:
    found, packed = recognise(source), io.BytesIO()
    try:
        header = found.open(source, spec) if found and found.open else None
    except OtherQuantity:
        header = None
    _Pickler(packed, 5).dump(header)
    return packed.getvalue()


class _Pickler(pickle.Pickler):
    """Thousands of files share one CRS, and it is slow to parse."""

    def persistent_id(self, value: Any) -> str | None:
        return value.srs if isinstance(value, pyproj.CRS) else None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, definition: str) -> pyproj.CRS:
        return _crs(definition)


_crs = lru_cache(maxsize=32)(pyproj.CRS)
