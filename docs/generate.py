"""Writes api.md and settings.md from the code: `python docs/generate.py`."""

import ast
import dataclasses
import inspect
import itertools
import json
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from rainspread import Options, Settings
from rainspread.model.methods import MethodTable

PACKAGES = [
    "rainspread",
    *(f"rainspread.{name}" for name in ("prepare", "estimate", "ensemble", "nowcast", "water", "scores")),
    "rainspread_dashboard",
]
STAMP = "<!-- Written by docs/generate.py. Change the code, and run `make reference`. -->"
API_OPENING = """These names keep working from release to release. [The Python API](python.md) introduces them,
[Settings](settings.md) lists the keywords that `Study` takes, and the sources are in the
[bibliography](bibliography.md). Times are in UTC, a stamp ends its step, dry is 0 and unknown is NaN."""
SETTINGS_OPENING = """Each key can be given as `--set KEY=VALUE`, under `[settings]` in a
[study file](study-file.md), in a link, or as a keyword in Python, where a group of keys is a dictionary:
`pdm={"cmax": 300}`. A study file may have other defaults than these."""
BOUNDS = {"gt": "over", "ge": "at least", "lt": "under", "le": "at most"}


def public(package: str) -> dict[str, Any]:
    module = import_module(package)
    return {name: getattr(module, name) for name in module.__all__ if not name.startswith("_")}


def members_of(kind: type) -> dict[str, Any]:
    """The public methods and properties that Rainspread itself gives a class."""
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("rainspread")]
    found = {name: member for base in own for name, member in vars(base).items() if not name.startswith("_")}
    return {
        name: getattr(kind, name)
        for name, member in sorted(found.items())
        if isinstance(member, property | classmethod) or inspect.isfunction(member)
    }


def api() -> Iterator[str]:
    yield from ("# API reference", STAMP, API_OPENING)
    for package in PACKAGES:
        yield f"## {package}"
        for name, thing in public(package).items():
            yield f"### `{name}`"
            if isinstance(thing, MethodTable):
                yield f"The table of the [`{thing.stage}` methods](settings.md#methods-of-{thing.stage})."
            else:
                yield from (_class if inspect.isclass(thing) else _function)(thing)


def _tree(thing: Any) -> Any:
    """The source says what was meant; `inspect.signature` spells it anew in each version of a library."""
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _function(function: Any) -> Iterator[str]:
    tree = _tree(function)
    for argument in ast.walk(tree.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(tree.args))
    call = textwrap.fill(f"{tree.name}({arguments})", 88, subsequent_indent="    ")
    yield f"```text\n{call}\n```"
    yield from _docstring(inspect.getdoc(function) or "")


def _docstring(text: str) -> Iterator[str]:
    opening, *sections = re.split(r"^(Parameters|Returns)\n-+\n", text, flags=re.M)
    yield opening.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Returns":
            yield f"**Returns.** {body.strip()}"
        else:
            entries = re.findall(r"^(\S.*)\n((?: .*\n?)+)", body, re.M)
            yield _table(["parameter", "meaning"], [[f"`{names}`", words] for names, words in entries])


def _class(kind: type) -> Iterator[str]:
    yield ast.get_docstring(_tree(kind)) or ""
    if issubclass(kind, Options):
        yield "Its keys are listed in [Settings](settings.md)." if kind is Settings else _options(kind)
        return
    members = members_of(kind)
    whole = {name: one for name, one in members.items() if "\nReturns\n" in (inspect.getdoc(one) or "")}
    rows = list(_fields(kind))
    for name, member in members.items():
        if name not in whole:
            call = name if isinstance(member, property) else f"{name}()"
            rows.append([f"`{call}`", inspect.getdoc(member) or ""])
    yield _table(["attribute", "meaning"], [row for row in rows if row[1]])
    if bare := [name for name, words in rows if not words]:
        yield f"It has {', '.join(bare)}."
    for name, method in whole.items():
        yield f"#### `{kind.__name__}.{name}`"
        yield from _function(method)


def _fields(kind: type) -> Iterator[list[str]]:
    if not dataclasses.is_dataclass(kind):
        return
    for line, after in itertools.pairwise([*_tree(kind).body, None]):
        if isinstance(line, ast.AnnAssign) and not (name := ast.unparse(line.target)).startswith("_"):
            yield [f"`{name}`", ast.literal_eval(after.value) if isinstance(after, ast.Expr) else ""]


def settings() -> Iterator[str]:
    yield from ("# Settings", STAMP, SETTINGS_OPENING, "## General", _options(Settings))
    for key, field in Settings.model_fields.items():
        if isinstance(field.default, Options):
            yield from (f"## {field.title}", _options(type(field.default), f"{key}."))
        for table in (rule for rule in field.metadata if isinstance(rule, MethodTable)):
            yield f"## Methods of {key}"
            yield f"`{key}.method` chooses one, and is `{table.recommended.name}` by default."
            for method in (one for one in table if one.function.__module__.startswith("rainspread.")):
                source = f" Source: {method.reference.rstrip('.')}." if method.reference else ""
                yield from (f"### `{method.name}`: {method.title}", method.summary + source)
                yield _options(method.options, f"{key}.")


def _options(kind: type[Options], prefix: str = "") -> str:
    defaults = kind().flat()
    rows = [
        [f"`{prefix}{name}`", _shown(defaults[name]), _allowed(field), _meaning(field)]
        for name, field in kind.model_fields.items()
        if name in defaults
    ]
    return _table(["key", "default", "may be", "meaning"], rows)


def _meaning(field: FieldInfo) -> str:
    title = field.title or ""
    stop = "" if title.endswith("?") else "."
    return f"{title}{stop} {field.description or ''}" if title else field.description or ""


def _shown(value: Any) -> str:
    return "" if value in (None, []) else f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(_shown, get_args(field.annotation)))
    return ", ".join(
        f"{words} {limit:.12g}"
        for name, words in BOUNDS.items()
        for rule in field.metadata
        if isinstance(limit := getattr(rule, name, None), int | float)
    )


def _table(titles: list[str], rows: list[list[str]]) -> str:
    cells = [[" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in rows]
    lines = [titles, ["---"] * len(titles), *cells] if rows else []
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def pages() -> dict[Path, str]:
    return {
        Path(__file__).with_name(f"{write.__name__}.md"): "\n\n".join(filter(None, write())) + "\n"
        for write in (api, settings)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
