"""A heading in the sidebar that unfolds."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn

IN_SIDEBAR: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (0, 0, 10, 0)}


class Fold:
    """Its content is made only when it is unfolded, since every widget slows the page's first drawing."""

    def __init__(self, label: str, lay_out: Callable[[], Sequence[Any]]) -> None:
        self._lay_out = lay_out
        self._body = pn.Column(sizing_mode="stretch_width", margin=0, visible=False)
        heading = pn.widgets.Toggle(
            label=label, css_classes=["fold"], sizing_mode="stretch_width", margin=(0, 0, 6, 0)
        )
        heading.param.watch(self._toggled, "value")
        self.panel = pn.Column(heading, self._body, sizing_mode="stretch_width", margin=0)

    @property
    def is_open(self) -> bool:
        return bool(self._body.visible)

    def renew(self) -> None:
        self._body.objects = list(self._lay_out()) if self.is_open else []

    def _toggled(self, event: Any) -> None:
        self._body.visible = event.new
        self.renew()
