"""A calibration as JSON, which a study can name as a catchment's `parameters`."""

import json
import math
import os
from pathlib import Path

from rainspread.model.files import replacing
from rainspread.read.water.parameters import PARAMETERS_FORMAT
from rainspread.water.rivers.calibration import Calibration
from rainspread.water.rivers.scores import FlowScores


def parameters_path(out: str | os.PathLike[str]) -> Path:
    """Beside the file of flows."""
    return Path(out).with_suffix(".parameters.json")


def write_parameters(result: Calibration, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(parameters_text(result), "utf-8")


def parameters_text(result: Calibration) -> str:
    """Each site's best set comes first."""
    sites = {
        site.site: {
            "fit": _scores(site.fit),
            "validation": _scores(site.validation),
            "checks": [vars(check) for check in site.checks],
            "run": site.model.fitted_on and str(site.model.fitted_on),
            "sets": site.parameter_sets(),
            "errors": site.model.errors and site.model.errors.model_dump(mode="json"),
        }
        for site in result.sites
    }
    model = result.sites[0].model.method.name
    return json.dumps(
        {
            "format": PARAMETERS_FORMAT.current,
            "model": model,
            "calibration": result.options.flat(),
            "sites": sites,
        },
        indent=1,
    )


def _scores(found: FlowScores) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in vars(found).items()}
