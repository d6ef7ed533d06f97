"""A fold in the sidebar for what is kept on the server: named views, and who may see the study."""

from collections.abc import Callable
from typing import Any

import panel as pn

from rainspread.model.errors import InputError
from rainspread_dashboard.parts.cards import text_pane
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state.visitor import Visitor

_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (0, 0, 10, 0)}
_DELETE_STUDY, _REALLY_DELETE = "Delete this study", "Delete it for good?"


class Saved:
    def __init__(self, visitor: Visitor, open_link: Callable[[str], None]) -> None:
        self._visitor, self._open_link = visitor, open_link
        self._study, self._chosen = visitor.view.study, ""
        self._fold = pn.widgets.Toggle(label="Views and sharing", css_classes=["fold"], **_WIDE)
        self._fold.param.watch(lambda _: self._lay_out(), "value")
        self._body = pn.Column(sizing_mode="stretch_width", margin=0)
        self.panel = pn.Column(self._fold, self._body, sizing_mode="stretch_width", margin=0)
        visitor.listen("view", self._follow_study, lasting=True)

    def _follow_study(self) -> None:
        if self._study != self._visitor.view.study:
            self._study, self._chosen = self._visitor.view.study, ""
            self._lay_out()

    def _lay_out(self, message: str = "") -> None:
        """Made only when unfolded, since every widget slows the page's first drawing."""
        said = [text_pane(message, margin=(0, 0, 10, 0))] if message else []
        try:
            self._body.objects = [*said, *self._views(), *self._sharing()] if self._fold.value else []
        except InputError as error:
            self._body.objects = [text_pane(markup.fault(error))]

    def _acting(self, action: Callable[[], str]) -> Callable[[Any], None]:
        def act(_event: Any) -> None:
            try:
                message = action()
            except InputError as error:
                message = markup.fault(error)
            self._lay_out(message)

        return act

    def _views(self) -> list[Any]:
        catalogue, study = self._visitor.catalogue, self._study
        views = catalogue.records(study, "view")
        name = pn.widgets.TextInput(label="Name for this view", max_length=120, **_WIDE)
        chosen = pn.widgets.Select(label="Saved views", options=list(views), **_WIDE)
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

        widgets = [name, pn.widgets.Button(label="Save view", on_click=self._acting(save), **_WIDE)]
        if views:
            buttons = [
                pn.widgets.Button(
                    label=label, on_click=self._acting(action), sizing_mode="stretch_width", margin=0
                )
                for label, action in (("Open view", show), ("Delete view", delete))
            ]
            widgets += [chosen, pn.Row(*buttons, styles={"gap": "6px"}, **_WIDE)]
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
        shared = pn.widgets.Checkbox(label="Share with the lab", value=stored.is_shared, **_WIDE)
        remove = pn.widgets.Button(label=_DELETE_STUDY, **_WIDE)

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
