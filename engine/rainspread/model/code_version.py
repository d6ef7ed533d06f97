"""Digests of the code that makes results, so that none is taken from other code."""

import hashlib
import sys
from functools import cache
from pathlib import Path

_ENGINE = Path(__file__).parents[1]


@cache
def source_digest() -> str:
    """Of the engine's source. The version alone misses an edit in a checkout."""
    return digest_of_folder(_ENGINE)


@cache
def installation_digest() -> str:
    """Of the engine's source, Python, and the versions of all installed libraries."""
    return _with_libraries(source_digest())


@cache
def reader_digest() -> str:
    """As `installation_digest`, of only the source that reads files."""
    return _with_libraries(
        "".join(digest_of_folder(_ENGINE / name) for name in ("read", "numerics", "model"))
    )


def _with_libraries(source: str) -> str:
    libraries = {path.name for folder in sys.path if folder for path in Path(folder).glob("*.dist-info")}
    return hashlib.blake2b(repr((source, sys.version, sorted(libraries))).encode(), digest_size=8).hexdigest()


def digest_of_folder(folder: Path) -> str:
    digest = hashlib.blake2b(digest_size=8)
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
        if not name.startswith("_data_samples/"):  # a wheel holds these, and a checkout does not
            digest.update(name.encode() + b"\0" + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
