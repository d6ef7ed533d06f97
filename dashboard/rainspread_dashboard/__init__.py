"""The `rainspread` command and the dashboard. The command, its flags and `brief` are public; the rest is not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rainspread_dashboard.briefing.brief import brief

__all__ = ["brief"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `rainspread --help` does not wait for Panel.
    if name != "brief":
        raise AttributeError(f"module 'rainspread_dashboard' has no attribute {name!r}")
    return import_module("rainspread_dashboard.briefing.brief").brief
