"""The kinds of value that a study file's tables share."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

Paths = Annotated[
    tuple[str, ...], BeforeValidator(lambda paths: [paths] if isinstance(paths, str) else paths)
]
DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal[".", ","]
Crs = Annotated[str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else crs)]
