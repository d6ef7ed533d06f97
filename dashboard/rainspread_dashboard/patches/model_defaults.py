"""Bokeh's defaults, worked out once for each class.

Bokeh copies and validates a property's default each time that it is read, and reads nearly all of them whenever it
makes or sends a model. That was a quarter of the time that the server spent on a new page.
"""

from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor

stock_default = PropertyDescriptor._get_default
_stock_is_unstable = PropertyDescriptor.has_unstable_default
_UNCHANGING = (type(None), bool, int, float, str)
_defaults: dict[tuple[type, str], Any] = {}
_unstable: dict[tuple[type, str], bool] = {}


def install() -> None:
    PropertyDescriptor._get_default = quick_default
    PropertyDescriptor.has_unstable_default = _is_unstable
    HasProps.themed_values = _themed_values
    HasProps._overridden_defaults = classmethod(_overridden_defaults)


def quick_default(descriptor: Any, model: Any) -> Any:
    key = type(model), descriptor.name
    if descriptor.name in (_themed_values(model) or ()):
        return stock_default(descriptor, model)
    if key in _defaults:
        return _defaults[key]
    default = stock_default(descriptor, model)
    if type(default) in _UNCHANGING and not _is_unstable(descriptor, model):
        _defaults[key] = default
    return default


def _is_unstable(descriptor: Any, model: Any) -> bool:
    if (key := (type(model), descriptor.name)) not in _unstable:
        _unstable[key] = _stock_is_unstable(descriptor, model)
    return _unstable[key]


def _themed_values(model: Any) -> dict[str, Any] | None:
    return model.__dict__.get("__themed_values__")


_overridden_defaults: Any = cache(HasProps._overridden_defaults.__func__)
