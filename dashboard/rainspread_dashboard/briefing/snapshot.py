"""A page as plain HTML and Bokeh models, which need no server."""

import re
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import holoviews as hv
import panel as pn
from bokeh.embed.util import OutputDocumentFor, standalone_docs_json_and_render_items
from markupsafe import Markup, escape

from rainspread.model.work import report
from rainspread_dashboard.pages.table import PAGES
from rainspread_dashboard.parts.cards import stack, tell_each_fault_once
from rainspread_dashboard.parts.status import Caption
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.job import OnLoop
from rainspread_dashboard.state.view import View
from rainspread_dashboard.state.visitor import Visitor

Result = TypeVar("Result")


@dataclass(frozen=True)
class Snapshot:
    html: Markup
    documents: dict[str, Any]
    items: list[Any]
    """Which of the documents' models goes into which element of `html`."""
    view: View
    is_empty: bool = False
    """All of its cards lack something."""


def take_snapshot(catalogue: Catalogue, view: View, on_loop: OnLoop, task: str) -> Snapshot:
    """Call it off the event loop; it draws on it, as a visit does. A fault of the whole study is raised."""
    visitor = Visitor(catalogue, view, on_loop)
    visitor.is_presenting = True

    def lay_out() -> Any:
        sheet = PAGES[view.page].build(visitor)
        visitor.parts = sheet.parts
        return stack(sheet.layout, Caption(visitor).panel)

    def freeze() -> Snapshot:
        if visitor.status.fault:
            raise visitor.status.fault
        tell_each_fault_once(visitor.parts)
        shown = [part.shown for part in visitor.parts if part.frame and part.shown]
        return replace(_freeze(layout, visitor.view), is_empty=all(outcome.fault for outcome in shown))

    try:
        layout = _wait_for(lay_out, on_loop, task)
        visitor.refresh_here()
        return _wait_for(freeze, on_loop, task)
    finally:
        on_loop(visitor.leave)


def _wait_for(action: Callable[[], Result], on_loop: OnLoop, task: str) -> Result:
    outcome: Future[Result] = Future()

    def act() -> None:
        try:
            outcome.set_result(action())
        except Exception as error:
            outcome.set_exception(error)

    on_loop(act)
    while True:
        try:
            return outcome.result(0.1)
        except TimeoutError:
            report(task)


def _freeze(layout: Any, view: View) -> Snapshot:
    writer = _Writer()
    html = writer.write(layout)
    if not writer.models:
        return Snapshot(html, {}, [], view)
    with OutputDocumentFor(writer.models, always_new=True):
        documents, (item,) = standalone_docs_json_and_render_items(
            writer.models, suppress_callback_warning=True
        )
    placed = item.to_json() | {"roots": {model.id: f"model-{model.id}" for model in writer.models}}
    return Snapshot(html, documents, [placed], view)


@dataclass
class _Writer:
    """Widgets that would need the server are left out; a list or a number shows its value."""

    models: list[Any] = field(default_factory=list)

    def write(self, item: Any) -> Markup:
        if not item.visible or "not-presented" in item.css_classes:
            return Markup()
        if isinstance(item, pn.pane.HTML):
            return self._box(item, escape(item.object or ""))
        if isinstance(item, pn.pane.Bokeh | pn.pane.HoloViews) and item.object is not None:
            model = item.object if isinstance(item, pn.pane.Bokeh) else hv.render(item.object)
            self.models.append(model)
            return self._box(
                item, markup.html('<div id="model-{}" style="display: contents"></div>', model.id)
            )
        if isinstance(item, pn.widgets.Select) and item.value in item.values:
            return markup.html('<div class="chosen">{}</div>', item.labels[item.values.index(item.value)])
        if isinstance(item, pn.widgets.FloatInput | pn.widgets.IntInput) and item.value is not None:
            return markup.html('<div class="given">{}: <b>{:,.10g}</b></div>', item.label, item.value)
        if isinstance(item, pn.layout.ListLike):
            inside = markup.joined(map(self.write, item.objects))
            return (
                self._box(item, inside, "row" if isinstance(item, pn.Row) else "column")
                if inside
                else Markup()
            )
        return Markup()

    def _box(self, item: Any, inside: Markup, *classes: str) -> Markup:
        styles = {**({"height": f"{item.height}px"} if item.height else {}), **item.styles}
        style = "; ".join(f"{name}: {value}" for name, value in styles.items())
        wide = ["wide"] if (item.sizing_mode or "").startswith("stretch") else []
        names = " ".join([*classes, *wide, *item.css_classes])
        own = "".join(sheet for sheet in item.stylesheets if isinstance(sheet, str) and "{" in sheet)
        scoped = (
            Markup(f"<style>@scope {{ {as_page_css(own).replace(':host', ':scope')} }}</style>")
            if own
            else ""
        )
        return markup.html('<div class="{}" style="{}">{}{}</div>', names, style, scoped, inside)


def as_page_css(css: str) -> str:
    """A sheet written for Panel's shadow roots, for plain elements with the same classes."""
    return re.sub(r":host\(([^)]*)\)", r"\1", css)
