"""A quicker walk over a page's Bokeh models.

Bokeh walks all of a page's models after most changes, and works out the default of every property
that could hold one. That was half of the time of a redraw. This walk looks only at the values that have been
set, and at the few defaults that are models. After changes that touch no model, there is no walk.
"""

from collections.abc import Callable
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.document.models import DocumentModelManager
from bokeh.model import util

_visit = util.visit_value_and_its_immediate_references
_plain_defaults: dict[type, set[str]] = {}
"""By class, the properties whose default has been seen to hold no model."""


def install() -> None:
    util.visit_immediate_value_references = quick_walk
    DocumentModelManager.invalidate = _invalidate
    DocumentModelManager._pop_freeze = _thaw


def _invalidate(models: Any) -> None:
    models.walked_roots = None
    if not models._freeze_count:
        _walk_if_needed(models)


def _thaw(models: Any) -> None:
    models._freeze_count -= 1
    if not models._freeze_count:
        _walk_if_needed(models)


def _walk_if_needed(models: Any) -> None:
    document = models._document()
    roots = [root.id for root in document.roots] if document else []
    if getattr(models, "walked_roots", None) != roots:
        models.walked_roots = roots
        models.recompute()


def quick_walk(value: Any, visitor: Callable[[Any], None]) -> None:
    if not isinstance(value, HasProps):
        return _visit(value, visitor)
    plain = _plain_defaults.setdefault(type(value), set())
    given, themed = value._property_values, value.themed_values() or ()
    for name in value.properties_with_refs():
        if name in given or name in themed:
            _visit(getattr(value, name), visitor)
        elif name not in plain:
            found: list[Any] = []
            _visit(getattr(value, name), found.append)
            for model in found:
                visitor(model)
            if not found:
                plain.add(name)
    return None
