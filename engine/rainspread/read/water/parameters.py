"""Parameters that a calibration saved."""

import json
from pathlib import Path
from typing import Any

from rainspread.model.catchments import SavedParameters
from rainspread.model.errors import InputError
from rainspread.model.notes import listed
from rainspread.model.stored_format import StoredFormat
from rainspread.model.times import Period
from rainspread.read.tables.text import decode

_REMEDY = "Name a file that `rainspread calibrate` wrote"


def _date_the_wetness(document: dict[str, Any]) -> dict[str, Any]:
    """Format 1 has no error model, and says when its run began only through its period."""
    run = document.get("calibration", {}).get("period")
    return document | {"sites": {name: {**site, "run": run} for name, site in document["sites"].items()}}


PARAMETERS_FORMAT = StoredFormat((_date_the_wetness,))


def read_parameters(path: Path, site: str) -> SavedParameters:
    sites = parse_parameters(decode(path), str(path))
    if site not in sites:
        raise InputError(path, f"it has no parameters for '{site}', only for {listed(list(sites))}", _REMEDY)
    return sites[site]


def parse_parameters(text: str, source: str) -> dict[str, SavedParameters]:
    """By site."""
    try:
        document = json.loads(text)
        document = PARAMETERS_FORMAT.upgraded(document, document.get("format", 1), source)
        return {name: _of_site(site, document, source) for name, site in document["sites"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(source, "it is not a file of calibrated parameters", _REMEDY) from None


def _of_site(site: dict[str, Any], document: dict[str, Any], source: str) -> SavedParameters:
    first, *others = (dict(values) for values in site["sets"])
    run, errors = site.get("run") and Period.parse(site["run"]), site.get("errors") and dict(site["errors"])
    return SavedParameters(source, str(document["model"]), (first, *others), run, errors)
