"""The kinds of value that a study file's tables share."""

from typing import Annotated

from pydantic import BeforeValidator

Paths = Annotated[
    tuple[str, ...], BeforeValidator(lambda paths: [paths] if isinstance(paths, str) else paths)
]
Crs = Annotated[str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else crs)]
