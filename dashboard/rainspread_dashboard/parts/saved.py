"""A fold in the sidebar for what is kept on the server: named views, and who may see the study."""

from collections.abc import Callable
from typing import Any

import panel as pn

from rainspread.model.errors import InputError
from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.parts.fold import IN_SIDEBAR, Fold
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.visitor import Visitor

_DELETE_STUDY, _REALLY_DELETE = "Delete this study", "Delete it for good?"


class Saved:
    def __init__(self, visitor: Visitor, open_link: Callable[[str], None]) -> None:
        self._visitor, self._open_link = visitor, open_link
        self._study, self._chosen = visitor.view.study, ""
        self._message = ""
        self._fold = Fold("Views and sharing", self._lay_out)
        self.panel = self._fold.panel
        visitor.listen("view", self._follow_study, lasting=True)

    def _follow_study(self) -> None:
        if self._study != self._visitor.view.study:
            self._study, self._chosen = self._visitor.view.study, ""
            self._fold.renew()

    def _lay_out(self) -> list[Any]:
        message, self._message = self._message, ""
        said = [text_pane(message, margin=(0, 0, 10, 0))] if message else []
        try:
            return [*said, *self._views(), *self._sharing()]
        except InputError as error:
            return [text_pane(markup.fault(error))]

    def _acting(self, action: Callable[[], str]) -> Callable[[Any], None]:
        def act(_event: Any) -> None:
            try:
                self._message = action()
            except InputError as error:
                self._message = markup.fault(error)
            self._fold.renew()

        return act

    def _views(self) -> list[Any]:
        catalogue, study = self._visitor.catalogue, self._study
        views = catalogue.records(study, "view")
        name = pn.widgets.TextInput(label="Name for this view", max_length=120, **IN_SIDEBAR)
        chosen = pn.widgets.Select(label="Saved views", options=list(views), **IN_SIDEBAR)
        chosen.value = self._chosen if self._chosen in views else chosen.value

        def save() -> str:
            self._chosen = (name.value_input or name.value).strip()
            catalogue.save_record(study, "view", self._chosen, {"link": self._visitor.view.link()})
            return f"{'Replaced' if self._chosen in views else 'Saved'} “{self._chosen}”."

        def show() -> str:
            self._chosen = chosen.value
            self._open_link(views[chosen.value]["link"])
            return ""

        def delete() -> str:
            catalogue.delete_record(study, "view", chosen.value)
            return f"Deleted “{chosen.value}”."

        widgets = [name, pn.widgets.Button(label="Save view", on_click=self._acting(save), **IN_SIDEBAR)]
        if views:
            buttons = [
                pn.widgets.Button(
                    label=label, on_click=self._acting(action), sizing_mode="stretch_width", margin=0
                )
                for label, action in (("Open view", show), ("Delete view", delete))
            ]
            widgets += [chosen, pn.Row(*buttons, styles={"gap": "6px"}, **IN_SIDEBAR)]
        return widgets

    def _sharing(self) -> list[Any]:
        visitor, study = self._visitor, self._study
        catalogue = visitor.catalogue
        if not (stored := catalogue.stored(study)):
            words = "Everyone on this server sees this study. Your views of it are yours alone."
            return [text_pane(words, "hint")] if catalogue.user.name else []
        if not catalogue.can_change(study):
            return [
                text_pane(
                    f"Shared by {stored.owner or 'the server'}. You can look, but not change it.", "hint"
                )
            ]
        shared = pn.widgets.Checkbox(label="Share with the lab", value=stored.is_shared, **IN_SIDEBAR)
        remove = pn.widgets.Button(label=_DELETE_STUDY, **IN_SIDEBAR)

        def share() -> str:
            catalogue.share(study, shared.value)
            return (
                "Every user can now see it, with its views." if shared.value else "Only you can see it now."
            )

        def delete() -> str:
            catalogue.delete(study)
            visitor.open_study(catalogue.first)
            return f"Deleted “{stored.title}”."

        def pressed(event: Any) -> None:
            if remove.label == _REALLY_DELETE:
                self._acting(delete)(event)
            else:
                remove.label = _REALLY_DELETE

        shared.param.watch(self._acting(share), "value")
        remove.on_click(pressed)
        return [shared, remove] if catalogue.user.name else [remove]
