"""A record's scans as rates in mm/h. Each is decoded once, in a chunk of its file, and kept in the store."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numcodecs import Zstd

from rainspread.model.rain import Reducer
from rainspread.read.files.parser import apart
from rainspread.read.files.source import Source
from rainspread.read.radar.georeference import Placement
from rainspread.read.radar.scan_file import Packing, ScanFile, ScanReader
from rainspread.read.radar.store import key_of, scan_store
from rainspread.read.study.spec import RadarSpec
from rainspread.read.units import RainUnit

_CHUNK_VALUES = 2_000_000
_CODEC = Zstd(1)


@dataclass(frozen=True)
class _Chunk:
    owner: int
    """Its file's number."""
    positions: range
    key: bytes


@dataclass(frozen=True)
class StoredScans:
    files: tuple[ScanFile, ...]
    units: tuple[RainUnit, ...]
    origin: np.ndarray
    """For each time, its place among all the files' stamps; -1 for a missing scan."""
    placement: Placement
    step: pd.Timedelta
    spec: RadarSpec

    def __call__(self, chosen: slice) -> np.ndarray:
        return self._gathered(chosen, np.full(self.placement.grid.shape, np.nan, np.float32), self._scans)

    def reduced(self, reduce: Reducer, name: str, chosen: slice) -> np.ndarray:
        """As `RadarRecord.reduced`."""
        missing, store = reduce(np.full((1, *self.placement.grid.shape), np.nan, np.float32))[0], scan_store()

        def of_chunk(chunk: _Chunk) -> np.ndarray:
            if (kept := store.get("facts", key := key_of(chunk.key, name))) is None:
                store.put("facts", key, kept := reduce(self._scans(chunk)).astype(missing.dtype).tobytes())
            return np.frombuffer(kept, missing.dtype).reshape(-1, *missing.shape)

        return self._gathered(chosen, missing, of_chunk)

    def _gathered(
        self, chosen: slice, missing: np.ndarray, values_of: Callable[[_Chunk], np.ndarray]
    ) -> np.ndarray:
        origin = self.origin[chosen]
        values = np.empty((origin.size, *missing.shape), missing.dtype)
        values[origin < 0] = missing
        for chunk, slots, rows in self._chunks(origin):
            values[slots] = values_of(chunk)[rows]
        return values

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.cumsum([0, *(len(file.stamps) for file in self.files)])

    def _chunks(self, origin: np.ndarray) -> Iterator[tuple[_Chunk, np.ndarray, np.ndarray]]:
        """Each chunk that is needed, the places in `origin` that it fills, and its rows that fill them."""
        placement, slots = self.placement, np.flatnonzero(origin >= 0)
        size = max(_CHUNK_VALUES // (placement.grid.nx * placement.grid.ny), 1)
        owners = np.searchsorted(self._starts, origin[slots], side="right") - 1
        rows = (origin[slots] - self._starts[owners]) % size
        firsts = origin[slots] - rows
        for first in np.unique(firsts):
            own = firsts == first
            owner = int(owners[own][0])
            file, start = self.files[owner], int(first - self._starts[owner])
            positions = range(start, min(start + size, len(file.stamps)))
            key = key_of(file.key, positions, placement.window, placement.flips, self.step)
            yield _Chunk(owner, positions, key), slots[own], rows[own]

    def _scans(self, chunk: _Chunk) -> np.ndarray:
        store, file = scan_store(), self.files[chunk.owner]
        if (packed := store.get("scans", chunk.key)) is None:
            how = self.placement, self.units[chunk.owner], self.step, self.spec
            store.put(
                "scans", chunk.key, packed := _packed_rates(file.source, file.read, chunk.positions, *how)
            )
        return np.frombuffer(_CODEC.decode(packed), np.float32).reshape(-1, *self.placement.grid.shape)


@apart
def _packed_rates(
    _source: Source,
    read: ScanReader,
    positions: range,
    placement: Placement,
    unit: RainUnit,
    step: pd.Timedelta,
    spec: RadarSpec,
) -> bytes:
    values = read(np.array(positions), placement.window)[:, *placement.flips]
    if (spec.gain, spec.offset, spec.nodata) != (1, 0, None):
        values = Packing(spec.gain, spec.offset, () if spec.nodata is None else (spec.nodata,)).unpack(values)
    return bytes(_CODEC.encode(np.ascontiguousarray(unit.to_rate(values, step, spec.zr), np.float32)))
