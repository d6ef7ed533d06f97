"""CF's ways of marking a value as missing or doubtful, beyond its fill value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from rainspread.read.tables.names import DOUBTFUL

_UNUSABLE = re.compile(
    rf"{DOUBTFUL}|.*(no_?data|no_coverage|not_valid|clutter|blocked|out_of_range).*", re.IGNORECASE
)
_CLEARED = re.compile(r"(?i)(no|not)_(?!data|coverage|valid).*|.*(_free|_corrected|_removed|_filtered)")


def valid_range(attrs: Mapping[str, Any], stored: np.dtype) -> tuple[float, float]:
    """In stored numbers. CF gives it so; a range in floats over packed integers is in the unpacked unit."""
    stated = np.ravel(attrs.get("valid_range", ()))
    ends = stated if stated.size == 2 else [attrs.get("valid_min"), attrs.get("valid_max")]
    gain, offset = (
        float(np.ravel(attrs.get(key, usual))[0]) for key, usual in (("scale_factor", 1), ("add_offset", 0))
    )
    is_unsigned = str(attrs.get("_Unsigned")).lower() == "true"

    def as_stored(end: Any, otherwise: float) -> float:
        kind = np.asarray(end).dtype.kind
        if kind not in "fiu":
            return otherwise
        value = float(np.ravel(end)[0])
        if kind == "f" and stored.kind != "f" and gain > 0:
            return float(np.rint((value - offset) / gain))
        return value % 256**stored.itemsize if is_unsigned else value

    low, high = as_stored(ends[0], -np.inf), as_stored(ends[1], np.inf)
    return (low, high) if low < high else (-np.inf, np.inf)


@dataclass(frozen=True)
class Flags:
    """A variable of flags, and the states of it that mark a value as not to be used."""

    name: str
    states: tuple[tuple[int, int], ...]
    """A mask of bits, and what those bits are."""
    meanings: tuple[str, ...]

    def marks(self, flags: np.ndarray) -> np.ndarray:
        is_set = np.isfinite(flags)
        whole = np.where(is_set, flags, 0).astype(np.int64)
        return is_set & np.any([whole & mask == value for mask, value in self.states], axis=0)


def flags_of(dataset: xr.Dataset, data: xr.DataArray) -> list[Flags]:
    """Among its ancillary variables, and those that are named after it."""
    linked = [*str(data.attrs.get("ancillary_variables", "")).split(), f"qc_{data.name}", f"{data.name}_qc"]
    linked += [f"{data.name}_{ending}" for ending in ("flag", "quality", "status")]
    variables = {name: dataset.variables[name] for name in linked if name in dataset.variables}
    found = (
        _described(name, flags.attrs) for name, flags in variables.items() if {*flags.dims} == {*data.dims}
    )
    return [flags for flags in found if flags.states]


def _described(name: str, attrs: Mapping[str, Any]) -> Flags:
    meanings = str(attrs.get("flag_meanings", "")).split()
    masks, values = (_integers(attrs.get(key, ())) for key in ("flag_masks", "flag_values"))
    states = zip(masks or [-1] * len(values), values or masks, strict=False)
    bad = {
        meaning: state
        for meaning, state in zip(meanings, states, strict=False)
        if _UNUSABLE.fullmatch(meaning) and not _CLEARED.fullmatch(meaning)
    }
    return Flags(name, tuple(bad.values()), tuple(bad))


def _integers(value: Any) -> list[int]:
    return [
        int(part) for part in (re.findall(r"-?\d+", value) if isinstance(value, str) else np.ravel(value))
    ]
