"""Editing the open study in the browser: its name, time zone, files, catchments and warning levels."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.read.faults import Question
from rainspread.read.study.draft import Document
from rainspread.runs.drafting import Open
from rainspread.runs.editing import Editing, Shelf
from rainspread_dashboard.pages.data.add_study_inputs import answer_box, zones
from rainspread_dashboard.pages.data.edit_fields import WarningLevels, choice, several, text
from rainspread_dashboard.parts.cards import Card, grid, stack, text_pane
from rainspread_dashboard.parts.errand import Errand
from rainspread_dashboard.parts.transfer import FileDrop
from rainspread_dashboard.plots import markup
from rainspread_dashboard.state import edits
from rainspread_dashboard.state.uploads import Piece, Uploads
from rainspread_dashboard.state.visitor import Visitor

_SERIES = {"flow_m3s": "flow", "rain_mm": "rain", "pet_mm": "evaporation"}
_TITLE = "Edit this study"
_NO_CATCHMENT = "There is none yet. Drop a file of outlines here, or make one under Water, Draw a catchment."
_NOT_OWN = (
    "This study belongs to the server or to another user. You can edit a private copy of it and its data."
)
_DESIGN_RAIN = "A CSV table of mm, with durations such as 15min down and return periods in years across."


def edit_study_panel(visitor: Visitor) -> Any:
    catalogue, study = visitor.catalogue, visitor.view.study
    try:
        if reason := edits.why_not_editable(catalogue, study):
            return Card(_TITLE, text_pane(reason)).panel
        if edits.is_own(catalogue, study):
            return _Editor(visitor, edits.editing_of(catalogue, study)).panel
    except InputError as error:
        return Card(_TITLE, text_pane(markup.fault(error))).panel
    errand = Errand(visitor)

    def copy() -> Callable[[], None]:
        return partial(_edit, visitor, edits.own_copy(catalogue, study))

    button = pn.widgets.Button(
        label="Edit a copy",
        color="primary",
        margin=0,
        on_click=lambda _: errand.start("Copying the study", copy),
    )
    return Card(_TITLE, text_pane(_NOT_OWN), button, errand.panel).panel


def _edit(visitor: Visitor, study: str) -> None:
    visitor.open_study(study)
    visitor.change({"view.tab": "edit"})


class _Editor:
    """Its widgets change the document as they are used, and nothing is written until it is saved."""

    def __init__(self, visitor: Visitor, editing: Editing) -> None:
        self._visitor, self._editing, self._study = visitor, editing, visitor.view.study
        self._errand, self._uploads = Errand(visitor), Uploads(visitor.catalogue)
        self._levels: list[WarningLevels] = []
        self._files, self._question = (pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(2))
        self._catchments, document = stack(), editing.document
        self._save = pn.widgets.Button(
            label="Save the study", color="primary", margin=0, disabled=True, on_click=lambda _: self._keep()
        )
        about = Card(
            "The study",
            grid(
                text(document, "name", "Name"),
                choice(document, "timezone", "Time zone", zones(), blank="UTC"),
            ),
            text(document, "credit", "Data credit"),
            self._question,
            self._save,
            self._errand.panel,
        )
        self.panel = grid(stack(about, Card("Files", FileDrop(self._receive), self._files)), self._catchments)
        self._errand.start("Looking at the files", self._survey)

    def _survey(self, said: str = "") -> Callable[[], None]:
        features: list[dict[str, str]] = []
        for catchment in self._editing.catchments:
            features.append({})
            with suppress(InputError):  # saving tells of it
                features[-1] = self._editing.features(catchment)
        return partial(self._lay_out, self._editing.shelf(), features, said)

    def _lay_out(self, shelf: Shelf, features: list[dict[str, str]], said: str) -> None:
        document = self._editing.document
        rain = {"radar": "Radar files", "gauges": "Gauge files"}
        self._files.objects = [
            *(several(document[key], "files", label) for key, label in rain.items() if key in document),
            choice(document, "terrain", "Terrain or flow directions", shelf.terrain),
            choice(document, "design_rain", "Depth-duration-frequency table", shelf.design_rain),
            text_pane(_DESIGN_RAIN, "hint"),
        ]
        self._levels = [WarningLevels(catchment) for catchment in self._editing.catchments]
        cards = [self._card(levels, shelf, own) for levels, own in zip(self._levels, features, strict=True)]
        add = pn.widgets.Button(
            label="Add a catchment", margin=0, on_click=lambda _: self._add(shelf.outlines[0])
        )
        self._catchments.objects = [
            *(card.panel for card in cards or [Card("Catchments", text_pane(_NO_CATCHMENT))]),
            *([add] if shelf.outlines else []),
        ]
        self._save.disabled = False
        self._errand.say(said)

    def _card(self, levels: WarningLevels, shelf: Shelf, features: dict[str, str]) -> Card:
        catchment = levels.catchment
        outline = choice(catchment, "outline", "Outline", shelf.outlines)
        outline.param.watch(lambda _: self._change(partial(catchment.pop, "features", None)), "value")
        remove = pn.widgets.Button(
            label="Remove",
            margin=0,
            on_click=lambda _: self._change(partial(self._editing.catchments.remove, catchment)),
        )
        return Card(
            catchment.get("title") or catchment.get("name", "Catchment"),
            grid(text(catchment, "name", "Its name in the files"), text(catchment, "title", "Shown as")),
            grid(
                outline,
                choice(catchment, "timezone", "Time zone of its series", zones(), blank="As the files say"),
            ),
            *([_polygons(catchment, features)] if len(features) > 1 else []),
            several(catchment, "series", "Series of flow, rain or evaporation", shelf.series),
            *([_columns(catchment, shelf.columns)] if shelf.columns else []),
            levels.panel,
            tools=[remove],
        )

    def _add(self, outline: str) -> None:
        self._change(partial(self._editing.add_catchment, "Catchment", outline=outline))

    def _change(self, change: Callable[[], Any]) -> None:
        """One that alters what there is to choose from."""
        if not self._errand.is_busy and self._gather():
            change()
            self._errand.start("Looking at the files", self._survey)

    def _gather(self) -> bool:
        try:
            for levels in self._levels:
                levels.write()
        except InputError as error:
            self._errand.say(markup.fault(error))
            return False
        return True

    def _receive(self, pieces: list[Piece], bytes_left: int) -> bool:
        uploads = self._uploads
        try:
            if self._errand.is_busy:
                raise InputError(
                    "Upload", "the study is still being read", "Drop the files again in a moment"
                )
            uploads.require_room(bytes_left + sum(len(piece.content or b"") for piece in pieces))
            for piece in pieces:
                uploads.store(piece)
        except InputError as error:
            self._errand.say(markup.fault(error))
            return False

        def take_in() -> Callable[[], None]:
            arrivals = uploads.folder
            uploads.hand_over()
            unused = [f"{name} is not used: {why}." for name, why in self._editing.take_in(arrivals).items()]
            return self._survey(" ".join([*unused[:5], "Save the study to use the new files."]))

        if bytes_left <= 0 and self._gather():
            self._errand.start("Reading the files", take_in)
        return True

    def _keep(self, answered: tuple[Question, str] | None = None) -> None:
        editing = self._editing

        def save() -> Callable[[], None]:
            if answered:
                editing.answer(*answered)
            for key in ("radar", "gauges"):
                if not editing.document.get(key, {}).get("files"):
                    editing.document.pop(key, None)
            try:
                catchments = edits.save(self._visitor.catalogue, self._study, editing)
            except Question as question:
                return partial(self._ask, question)
            return partial(self._saved, " ".join(map(_series_words, catchments)))

        if self._gather():
            self._errand.start("Reading the study", save)

    def _ask(self, question: Question) -> None:
        asked = Open(question.key, question.prompt, question.choices, question.open_ended)
        self._question.objects = [answer_box(asked, None, lambda given: self._keep((question, given)))]
        self._errand.say("It is saved once this is answered.")

    def _saved(self, found: str) -> None:
        self._question.objects = []
        self._errand.say(f"Saved. {found}")
        self._visitor.show(self._visitor.view)  # the list of studies takes its new name
        self._visitor.refresh()


def _series_words(catchment: Catchment) -> str:
    held = [word for key, word in _SERIES.items() if key in catchment.series]
    lack = (
        "" if "flow_m3s" in catchment.series else " No flow was found; if there is some, choose its column."
    )
    return f"{catchment.label} has {', '.join(held) or 'a series'}.{lack}" if catchment.series else ""


def _columns(catchment: Document, headers: list[str]) -> pn.Column:
    """For headers that do not say what they hold."""
    columns = catchment.setdefault("columns", {})
    quantities = {"flow": "Flow column", "rain": "Rain column", "pet": "Evaporation column"}
    boxes = (choice(columns, key, label, headers, blank="By its header") for key, label in quantities.items())
    return grid(*boxes, columns="1fr 1fr 1fr")


def _polygons(catchment: Document, features: dict[str, str]) -> pn.widgets.MultiSelect:
    chosen = [label for label in catchment.get("features", ()) if label in features.values()]
    box = pn.widgets.MultiSelect(
        label=f"Which of its {len(features):,} outlines? Several are joined. With none: the one of its name, or all.",
        options=features, value=chosen, size=min(len(features), 8), sizing_mode="stretch_width", margin=0,
    )  # fmt: skip
    box.param.watch(lambda event: catchment.update(features=list(event.new)), "value")
    return box
