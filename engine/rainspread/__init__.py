"""Radar-rainfall uncertainty, from scans and gauges to flows.

Start with `open_study`. The public surface is this module's `__all__` and that of each sub-package.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rainspread.model.errors import InputError
    from rainspread.model.gauges import Gauges
    from rainspread.model.methods import Method
    from rainspread.model.options import Options
    from rainspread.read.summary import inspect_file
    from rainspread.runs.cluster import on_cluster
    from rainspread.runs.delineating import delineate
    from rainspread.runs.drafting import draft_study
    from rainspread.runs.settings import Settings
    from rainspread.runs.study import Study, open_study

__version__ = "0.2.0"
__all__ = [
    "Gauges",
    "InputError",
    "Method",
    "Options",
    "Settings",
    "Study",
    "__version__",
    "delineate",
    "draft_study",
    "inspect_file",
    "on_cluster",
    "open_study",
]

_HOMES = {
    "Gauges": "model.gauges",
    "InputError": "model.errors",
    "Method": "model.methods",
    "Options": "model.options",
    "delineate": "runs.delineating",
    "draft_study": "runs.drafting",
    "inspect_file": "read.summary",
    "Settings": "runs.settings",
    "Study": "runs.study",
    "on_cluster": "runs.cluster",
    "open_study": "runs.study",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `rainspread --help` does not wait for NumPy.
    if name not in _HOMES:
        raise AttributeError(f"module 'rainspread' has no attribute {name!r}")
    return getattr(import_module(f"rainspread.{_HOMES[name]}"), name)
