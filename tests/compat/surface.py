"""The public surface as lines of text."""

import dataclasses
import inspect
import json
import re
import shutil
import tempfile
from importlib import import_module
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

import rainspread
from rainspread import ensemble, estimate, nowcast
from rainspread_dashboard import cli
from support.made import REPOSITORY, TEMPLATES

RELEASES = Path(__file__).parent / "releases"
PACKAGES = ["", ".prepare", ".estimate", ".ensemble", ".nowcast", ".water", ".scores"]
ORIGIN = "2024-06-01T13:00"
FEW = {"members": 2}
AHEAD = FEW | {"origin": ORIGIN, "lead": "15min"}
OUTPUTS = {
    "estimate": ("estimate", {}),
    "ensemble": ("ensemble", FEW),
    "siting": ("siting", {}),
    "nowcast": ("nowcast", AHEAD),
    "nowcast summary": ("nowcast", AHEAD | {"summary": True}),
    "flow": ("flow", FEW | {"sources": True}),
    "flow forecast": ("flow", AHEAD),
    "calibrate": ("calibrate", {"step": "5min", "calibration": {"runs": 200}}),
    "sewer": ("sewer", FEW),
    "aquifer": ("aquifer", FEW),
    "well": ("well", FEW),
    "reforecast": ("reforecast", FEW | {"every": "30min", "flow_lead": "30min"}),
    "budget": ("budget", AHEAD),
    "warnings": ("warnings", AHEAD),
    "flow_scores": ("flow_scores", FEW),
    "survival": ("survival", FEW),
    "hindcast": ("hindcast", FEW | {"origins": 2, "lead": "15min", "methods": "extrapolation"}),
    "check": ("check", {}),
    "compare": ("compare", {}),
    "gauge_scores": ("gauge_scores", FEW),
}


def names():
    for package in PACKAGES:
        module = import_module("rainspread" + package)
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))
    yield from _described("rainspread_dashboard.brief", import_module("rainspread_dashboard").brief)
    for module, name in manual_imports():
        yield from _described(f"{module}.{name}", getattr(import_module(module), name))


def manual_imports():
    """Today's, and those of every release's manual."""
    manual = "".join(page.read_text("utf-8") for page in (REPOSITORY / "docs").glob("*.md"))
    lines = re.findall(r"^from (rainspread\.\S+) import (.+)", manual, re.M)
    shown = {(module, name) for module, some in lines for name in some.split(", ")}
    model = "rainspread.model"
    return shown | {
        (f"{model}.gauges", "Gauges"),
        (f"{model}.gauges", "sample_at"),
        (f"{model}.options", "Options"),
    }


def _described(path, thing):
    yield path
    if inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for name in {*dir(thing), *fields} - {*dir(BaseModel if issubclass(thing, BaseModel) else object)}:
            if not name.startswith("_") and not hasattr(Exception, name):
                member = getattr(thing, name, None)
                yield from _described(f"{path}.{name}", member if inspect.isroutine(member) else None)
    if (inspect.isclass(thing) and not issubclass(thing, tuple)) or inspect.isroutine(thing):
        for position, given in enumerate(_parameters(thing)):
            yield f"{path}({given.name})"
            if given.kind is given.POSITIONAL_OR_KEYWORD:
                yield f"{path}({given.name}) at {position}"
            if given.default is not given.empty:
                yield f"{path}({given.name}) is optional"


def _parameters(thing):
    try:
        return inspect.signature(thing).parameters.values()
    except ValueError:  # built in
        return ()


def flags():
    for command in cli.COMMANDS:
        yield from _flags("rainspread", cli._parser(command))


def _flags(words, parser):
    yield words
    for action in parser._actions:
        yield from (f"{words} {flag}" for flag in action.option_strings if flag.startswith("--"))
        for name, inner in action.choices.items() if isinstance(action.choices, dict) else ():
            if hasattr(inner, "_actions"):
                yield from _flags(f"{words} {name}", inner)


def settings():
    yield from (f"setting {key}" for key in rainspread.Settings().flat())
    yield from _keys("choice ", rainspread.Settings)
    for table in (estimate.ESTIMATORS, ensemble.ERROR_MODELS, nowcast.NOWCASTS):
        for method in table:
            yield f"method {table.stage} {method.name}"
            yield from _keys(f"method {table.stage} {method.name} ", method.options)
    for name, page in import_module("rainspread_dashboard.pages.table").PAGES.items():
        yield from _keys(f"page {name} view.", page.options)
    yield from _keys("study file ", type(rainspread.open_study(TEMPLATES / "study.toml")._source.spec))


def _keys(prefix, model):
    """Each key, and each word that it may take."""
    for name, field in model.model_fields.items():
        yield prefix + name
        offered = (field.json_schema_extra or {}).get("offered", dict)
        yield from (f"{prefix}{name}={word}" for word in offered())
        for kind in _within(field.annotation):
            if isinstance(kind, str):
                yield f"{prefix}{name}={kind}"
            elif inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from _keys(f"{prefix}{name}.", kind)


def _within(annotation):
    inner = [kind for argument in get_args(annotation) for kind in _within(argument)]
    return inner or [annotation]


def outputs():
    with tempfile.TemporaryDirectory() as folder:
        samples = shutil.copytree(TEMPLATES.parent, Path(folder) / "samples")
        study = rainspread.open_study(samples / "water" / "study.toml")
        for title, (method, keywords) in OUTPUTS.items():
            result = getattr(study, method)(**keywords)
            if hasattr(result, "variables"):
                yield from (
                    f"output {title}: {name}({', '.join(own.dims)})" for name, own in result.variables.items()
                )
                yield from (f"output {title}: attribute {name}" for name in result.attrs)
                if "x" in result.dims:
                    yield f"output {title}: {result.sizes['y']} by {result.sizes['x']} cells"
            else:
                yield from (f"output {title}: {name}" for name in result)


def released(version):
    return {
        line for path in (RELEASES / version).glob("surface*.json") for line in json.loads(path.read_text())
    }


def current():
    return {*names(), *flags(), *settings(), *outputs()}
