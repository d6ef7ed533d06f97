"""The inputs of "Edit this study". Each is tied to one key of a study file's table."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from rainspread.model.errors import InputError
from rainspread.read.study.draft import Document
from rainspread_dashboard.parts.cards import grid, text_pane
from rainspread_dashboard.plots import markup

_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (0, 0, 4, 0)}


def text(table: Document, key: str, label: str) -> pn.widgets.TextInput:
    box = pn.widgets.TextInput(label=label, value=table.get(key, ""), max_length=500, **_WIDE)
    box.param.watch(lambda event: _put(table, key, event.new.strip()), "value")
    return box


def choice(
    table: Document, key: str, label: str, offered: Sequence[str], blank: str = "None"
) -> pn.widgets.Select:
    chosen = table.get(key, "")
    options = {blank: ""} | {value: value for value in (chosen, *offered) if value not in ("", blank)}
    box = pn.widgets.Select(label=label, options=options, value="" if chosen == blank else chosen, **_WIDE)
    box.param.watch(lambda event: _put(table, key, event.new), "value")
    return box


def several(table: Document, key: str, label: str, offered: Sequence[str] = ()) -> pn.Column:
    chosen = list(table.get(key, ()))
    options = list(dict.fromkeys([*chosen, *offered]))
    boxes = pn.widgets.CheckBoxGroup(
        label=label,
        options=options,
        value=chosen,
        styles={"max-height": "130px", "overflow": "auto"},
        **_WIDE,
    )
    boxes.param.watch(lambda event: _put(table, key, list(event.new)), "value")
    heading = text_pane(markup.html('<div class="label">{}</div>', label))
    return pn.Column(heading, boxes if options else text_pane("Drop a file to add one.", "hint"), **_WIDE)


class WarningLevels:
    """A row for each level of a catchment, and always an empty one for the next."""

    def __init__(self, catchment: Document) -> None:
        self.catchment, self.panel = catchment, pn.Column(sizing_mode="stretch_width", margin=0)
        self._rows: list[tuple[Any, Any]] = []
        for name, flow in [*catchment.get("warnings", {}).items(), ("", None)]:
            self._add_row(name, flow)

    def write(self) -> None:
        """A row whose name and flow are both empty is dropped."""
        rows = [(name.value.strip(), flow.value) for name, flow in self._rows]
        levels = [(name, flow) for name, flow in rows if name or flow is not None]
        source = self.catchment.get("name", "Catchment")
        if not all(name and flow and flow > 0 for name, flow in levels):
            raise InputError(
                source, "a warning level lacks its name or a flow above 0", "Give both, or empty both"
            )
        if len(dict(levels)) < len(levels):
            raise InputError(source, "two warning levels have one name", "Give each a name of its own")
        _put(self.catchment, "warnings", dict(levels))

    def _add_row(self, name: str, flow: float | None) -> None:
        number = len(self._rows) + 1
        row = (
            pn.widgets.TextInput(
                label=f"Warning level {number}", value=name, placeholder="Its name", **_WIDE
            ),
            pn.widgets.FloatInput(
                label=f"Flow of level {number} (m³/s)", value=flow, placeholder="", **_WIDE
            ),
        )
        row[0].param.watch(lambda _: self._add_row("", None) if row is self._rows[-1] else None, "value")
        self._rows.append(row)
        self.panel.append(grid(*row))


def _put(table: Document, key: str, value: Any) -> None:
    if value:
        table[key] = value
    else:
        table.pop(key, None)
