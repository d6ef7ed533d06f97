"""Panes that change what Panel sends."""

from typing import Any

import panel as pn
from markupsafe import escape


class SafeHtml(pn.pane.HTML):
    priority = False  # Panel must not pick it for other people's strings

    def _transform_object(self, obj: Any) -> dict[str, Any]:
        return super()._transform_object(str(escape(obj or "")))
