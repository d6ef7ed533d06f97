"""Parameters that a calibration saved."""

import json
from pathlib import Path
from typing import Any

from rainspread.model.catchments import SavedParameters
from rainspread.model.errors import InputError
from rainspread.model.notes import listed
from rainspread.model.stored_format import StoredFormat
from rainspread.read.tables.text import decode

PARAMETERS_FORMAT: StoredFormat[dict[str, Any]] = StoredFormat()


def read_parameters(path: Path, site: str) -> SavedParameters:
    remedy = "Name a file that `rainspread calibrate` wrote"
    try:
        document = json.loads(decode(path))
        document = PARAMETERS_FORMAT.upgraded(document, document.get("format", 1), path)
        sites = document["sites"]
        if site not in sites:
            raise InputError(
                path, f"it has no parameters for '{site}', only for {listed(list(sites))}", remedy
            )
        first, *others = (dict(values) for values in sites[site]["sets"])
        return SavedParameters(str(path), str(document["model"]), (first, *others))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(path, "it is not a file of calibrated parameters", remedy) from None
