"""The real sample studies, and where their data come from."""

import os
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from rainspread.model.errors import InputError, suggest
from rainspread.model.work import report

PREFIX = "sample:"
"""A study file's path that starts with this names a file of the sample data."""


def samples_folder() -> Path:
    """In a checkout it lies at the top; a wheel carries it inside the package."""
    package = Path(__file__).parents[2]
    packed = package / "_data_samples"
    return packed if packed.is_dir() else package.parent.parent / "data_samples"


def sample_studies() -> dict[str, Path]:
    """Study files by name. One whose data have no public address is offered only where they are at hand."""
    return {
        path.stem: path
        for path in sorted(samples_folder().glob("*.toml"))
        if any(name.startswith(f"{path.stem}/") for name in _downloads()) or _local(path.stem)
    }


def sample_file(name: str) -> Path:
    """From the folder in `RAINSPREAD_DATA`, or else downloaded once and checked."""
    if local := _local(name):
        return local
    if name not in _downloads():
        remedy = f"Set RAINSPREAD_DATA to a folder that holds it. {suggest(name, _downloads())}"
        raise InputError(PREFIX + name, "this sample file has no public address", remedy)
    return download(name, **_downloads()[name])


def download(name: str, *, url: str, sha256: str) -> Path:
    import pooch

    target = user_cache_path("rainspread") / "samples" / name
    if not target.exists():
        report(f"Downloading {name}")
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", fname=target.name, path=target.parent))
    except (OSError, ValueError) as error:
        fault = (
            "arrived with the wrong checksum" if isinstance(error, ValueError) else "could not be downloaded"
        )
        remedy = f"Try again when online, or set RAINSPREAD_DATA to a folder that holds {name}"
        raise InputError(url, f"the sample file {fault}", remedy) from None


def _local(name: str) -> Path | None:
    folder = os.environ.get("RAINSPREAD_DATA")
    if not folder or Path(name).is_absolute() or ".." in Path(name).parts:
        return None
    return path if (path := Path(folder).resolve() / name).exists() else None


@cache
def _downloads() -> dict[str, Any]:
    return tomllib.loads((samples_folder() / "sources" / "downloads.toml").read_text("utf-8"))
