"""The frame round every page: the menu, the study, the theme and the address bar."""

import asyncio
from collections.abc import Callable, Mapping
from contextvars import Context
from dataclasses import replace
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.models import ColumnDataSource, CustomJS, Spacer
from panel.io.state import set_curdoc

from rainspread_dashboard import assets, patches
from rainspread_dashboard.briefing.editor import SlideEditor
from rainspread_dashboard.briefing.presenter import LINK_KEYS, Presenter
from rainspread_dashboard.pages.downloads import downloads_panel
from rainspread_dashboard.pages.manual import manual_link
from rainspread_dashboard.pages.table import PAGE_OPTIONS, PAGES
from rainspread_dashboard.parts.cards import tell_each_fault_once, text_pane
from rainspread_dashboard.parts.saved import Saved
from rainspread_dashboard.parts.sidebar import Sidebar
from rainspread_dashboard.parts.status import Alerts, Caption, DataAge, Progress
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.view import query_of, restore
from rainspread_dashboard.state.visitor import Visitor

_FOLLOW_VIEW = """
history.replaceState(null, "", cb_obj.data.link[0])
document.documentElement.dataset.theme = cb_obj.data.theme[0]
"""


class _Template(pn.Template):
    def __repr__(self) -> str:
        """Panel describes the whole page each time that a root is added."""
        return "Rainspread"


class Shell:
    """One visitor's whole window."""

    def __init__(self, catalogue: Catalogue, query: Mapping[str, str], document: Document) -> None:
        own = {key: value for key, value in query.items() if key not in LINK_KEYS}
        view, link_faults = restore(own, catalogue, PAGE_OPTIONS)
        self._document = document
        self._loop = asyncio.get_running_loop() if document.session_context else None
        self.visitor = visitor = Visitor(catalogue, view, self._on_loop, period_is_chosen="period" in query)
        self.presenter = presenter = Presenter(visitor, query, self._write_address)
        self._built_for: object = None
        self._controls, self._sheet = (pn.Column(sizing_mode="stretch_width") for _ in range(2))
        self._address = ColumnDataSource({"link": [""], "theme": [view.theme]})
        self._address.js_on_change("data", CustomJS(code=_FOLLOW_VIEW))

        self._menu = pn.widgets.RadioButtonGroup(
            options={page.title: name for name, page in PAGES.items()},
            value=view.page,
            margin=0,
            css_classes=["tabs"],
        )
        self._studies = pn.widgets.Select(label="Study", sizing_mode="stretch_width", margin=(0, 0, 12, 0))
        self._theme = pn.widgets.Button(margin=0, width=64, on_click=self._swap_theme)
        # Before any page listens, so that a page that is being left hears no more.
        visitor.listen("view", self._follow_view, lasting=True)
        self._follow_view()
        self._when_chosen(self._menu, "page", lambda page: visitor.open_page(page, PAGES[page].options))
        self._when_chosen(self._studies, "study", visitor.open_study)
        visitor.listen("status", self._follow_status, lasting=True)

        keeper = pn.pane.Bokeh(
            Spacer(tags=[self._address], sizing_mode="stretch_width"), sizing_mode="stretch_width", margin=0
        )
        self._alerts = Alerts(visitor, [*link_faults, *presenter.link_faults])
        age = [DataAge(visitor).panel] if catalogue.watchers else []
        folds = Saved(visitor, self._open_link).panel, SlideEditor(visitor, presenter).panel
        roots = {
            "header": pn.Row(self._menu, keeper, *_account(catalogue), presenter.button, self._theme),
            "sidebar": pn.Column(self._studies, *age, self._controls, *folds),
            "main": pn.Column(
                presenter.bar,
                self._alerts.panel,
                self._sheet,
                Caption(visitor).panel,
                Progress(visitor).panel,
            ),
        }
        self.template = _Template(assets.PAGE_TEMPLATE)
        self.template.add_variable("page_css", assets.PAGE_CSS)
        self.template.add_variable("bokeh_patches", patches.script(served=True))
        self.template.add_variable("theme_name", view.theme)
        for name, root in roots.items():
            root.param.update(sizing_mode="stretch_width", margin=0)
            self.template.add_panel(name, root)

    def _on_loop(self, action: Callable[[], None]) -> None:
        document = self._document

        def at_once() -> None:
            # All changes go in one message, so that the browser paints once.
            with set_curdoc(document), pn.io.unlocked(), document.models.freeze():
                action()

        def queue() -> None:
            if document.session_context:
                document.add_next_tick_callback(at_once)

        # Queued from a job's thread while the loop is sending changes, a callback can be lost.
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(queue, context=Context())

    def _when_chosen(self, widget: Any, field: str, act: Callable[[str], None]) -> None:
        """A widget that only catches up with the view has not been chosen from."""

        def chosen(event: Any) -> None:
            if event.new != getattr(self.visitor.view, field):
                act(event.new)

        widget.param.watch(chosen, "value")

    def _open_link(self, link: str) -> None:
        """In the open study, and in the visitor's own theme."""
        now = self.visitor.view
        query = query_of(link) | {"study": now.study, "theme": now.theme}
        view, faults = restore(query, self.visitor.catalogue, PAGE_OPTIONS)
        self._alerts.tell_of_link(faults)
        self.visitor.open_view(view)

    def _swap_theme(self, _event: Any) -> None:
        view = self.visitor.view
        self.visitor.show(replace(view, theme="dark" if view.theme == "light" else "light"))

    def _follow_view(self) -> None:
        visitor, view = self.visitor, self.visitor.view
        titles = visitor.catalogue.titles
        repeated = [title for title in titles.values() if list(titles.values()).count(title) > 1]
        options = {f"{title} ({key})" if title in repeated else title: key for key, title in titles.items()}
        if view.study not in titles:
            options["(no longer shared)"] = view.study
        self._studies.param.update(options=options, value=view.study)
        self._menu.value = view.page
        self._theme.label = "Dark" if view.theme == "light" else "Light"
        page = PAGES[view.page]
        tabs = [getattr(view.options, name) for name in page.laid_out_by]
        wanted = view.study, view.page, view.theme, tabs, self.presenter.position
        if self._built_for != wanted:
            self._built_for = wanted
            visitor.leave_page()
            sheet = page.build(visitor)
            visitor.parts = sheet.parts
            self._sheet.objects = [sheet.layout]
            self._controls.objects = (
                []
                if visitor.is_presenting
                else [
                    Sidebar(visitor, page.controls, page.advanced).panel,
                    downloads_panel(visitor, page.downloads),
                    manual_link(view),
                ]
            )
            if self._address.data["link"][0]:
                self._write_address()

    def _follow_status(self) -> None:
        self._sheet.visible = self.visitor.status.state != "failed"
        if self.visitor.status.state == "ready":
            tell_each_fault_once(self.visitor.parts)
        self._write_address()

    def _write_address(self) -> None:
        view = self.visitor.view
        if (link := self.presenter.link()) != self._address.data["link"][0]:
            self._address.data = {"link": [link], "theme": [view.theme]}


def _account(catalogue: Catalogue) -> list[Any]:
    if not (name := catalogue.user.name):
        return []
    words = markup.html(
        '<a href="logout" title="Logged in as {}" style="white-space: nowrap">Log out</a>', name
    )
    return [text_pane(words, sizing_mode="fixed", align="center", margin=(0, 12))]
