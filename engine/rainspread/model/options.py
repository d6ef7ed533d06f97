"""Typed, frozen options, and their flat form: the dotted keys of links, `--set` and exports.

Keys are fixed names. What users name, such as gauges, goes in a tuple's values and never in a key.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from rainspread.model.errors import InputError, suggest


class Options(BaseModel):
    """Give each field a `title` and a `description`: widgets, help and docs are made from them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

    @classmethod
    def parse(cls, values: Mapping[str, Any], *, source: object) -> Self:
        """Validate nested values; a fault becomes an `InputError` that names `source` and the key."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            # A misspelt key is also a missing one, and the spelling is the better clue.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            raise InputError(source, *_explain(cls, fault)) from None

    def flat(self) -> dict[str, Any]:
        return flatten(self.model_dump(mode="json"))

    def changed(self, changes: Mapping[str, Any], *, source: object = "Settings") -> Self:
        """A copy with some dotted keys changed. Values may be text; empty text means 'not set'."""
        changes = {key: None if _is_blank(value) else value for key, value in flatten(changes).items()}
        values = self.flat()
        for key, value in changes.items():
            if isinstance(values.get(key), list) and not isinstance(value, list | tuple):
                changes[key] = _as_list(value)
            if key.endswith(".method") and value != values.get(key):
                # One method's options mean nothing to the next.
                prefix = key.removesuffix("method")
                values = {name: old for name, old in values.items() if not name.startswith(prefix)}
        return self.parse(_nest(values | changes, source), source=source)


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()


def _as_list(value: Any) -> list[Any]:
    """Text gives a list as JSON, or as items between commas."""
    with suppress(ValueError, TypeError):
        if isinstance(items := json.loads(value), list):
            return items
    return [] if value is None else [item.strip() for item in str(value).split(",")]


def _nest(flat: Mapping[str, Any], source: object) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        *groups, name = key.split(".")
        table = nested
        for group in groups:
            table = table.setdefault(group, {})
            if not isinstance(table, dict):
                raise InputError(source, f"unknown key '{key}'", f"Set '{group}' itself")
        if isinstance(table.get(name), dict):
            keys = [other for other in flat if other.startswith(f"{key}.")]
            raise InputError(source, f"'{key}' is a group of settings", f"Use one of: {', '.join(keys)}")
        table[name] = value
    return nested


def _explain(model: type[BaseModel], fault: Any) -> tuple[str, str]:
    key = ".".join(str(part) for part in fault["loc"] if isinstance(part, str) and part.isidentifier())
    reason = fault.get("ctx", {}).get("error")
    if fault["type"] == "extra_forbidden":
        *groups, name = fault["loc"]
        where = "".join(f"{group}." for group in groups if isinstance(group, str))
        return f"unknown key '{where}{name}'", suggest(str(name), _keys_under(model, groups))
    if fault["type"] == "missing":
        return f"the key '{key}' is missing", "Add it"
    remedy = str(reason) if reason else fault["msg"].replace("Input should", "It should")
    if fault["type"].startswith(("greater_than", "less_than")):
        remedy = _allowed_range(model, fault["loc"]) or remedy
    if isinstance(fault["input"], Mapping):
        return f"'{key}' is not valid" if key else "it is incomplete", remedy
    return f"{key} = {fault['input']!r} is not valid", remedy


def _allowed_range(model: type[BaseModel], place: tuple[str | int, ...]) -> str:
    if not isinstance(place[-1], str) or not (field := _group(model, place[:-1]).model_fields.get(place[-1])):
        return ""
    words = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}
    limits = [
        f"{text} {limit:,.12g}"
        for name, text in words.items()
        for rule in field.metadata
        if isinstance(limit := getattr(rule, name, None), int | float)
    ]
    return f"It should be {' and '.join(limits)}" if limits else ""


def _keys_under(model: type[BaseModel], groups: Sequence[str | int]) -> list[str]:
    return list(_group(model, groups).model_fields) or ["(it takes no options)"]


def _group(model: type[BaseModel], groups: Sequence[str | int]) -> type[BaseModel]:
    for group in groups:
        if group in model.model_fields:
            annotation = model.model_fields[str(group)].annotation
            kinds = (annotation, *get_args(annotation))
            model = next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), model)
    return model
