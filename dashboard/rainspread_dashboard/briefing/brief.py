"""A briefing with no server: the Python side of `rainspread brief`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from rainspread.model.errors import InputError
from rainspread.model.files import replacing
from rainspread.runs.stages import inputs, storms
from rainspread.runs.with_drawn import run_with_drawn
from rainspread_dashboard.briefing.deck import Deck
from rainspread_dashboard.briefing.html_file import briefing_html
from rainspread_dashboard.pages import briefing
from rainspread_dashboard.pages.story.options import PageOptions
from rainspread_dashboard.pages.table import PAGE_OPTIONS
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.view import query_of, restore
from rainspread_dashboard.state.workspace import Workspace


def brief(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str],
    site: str | None = None,
    cost: float | None = None,
    loss: float | None = None,
    link: str | None = None,
    workspace: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Path:
    """Write a study's slides as one HTML file: those of `link`, or those saved in the workspace, or the story.

    Parameters
    ----------
    study, out
        A study file or a sample's name, and the file to write.
    site
        The catchment that the story is about; by default, the first.
    cost, loss
        The cost of acting and the loss that it avoids, in the same money.
    link, workspace
        A link copied from the dashboard, and the folder in which slides are saved.
    **settings
        The story's slides follow the link's settings and then these. A pinned slide keeps its own.

    Returns
    -------
    The path of the file.
    """
    catalogue = Catalogue([os.fspath(study)], workspace=Workspace(Path(workspace) if workspace else None))
    query = query_of(link or "")
    packed, _slide = query.pop("deck", None), query.pop("slide", None)
    view, faults = restore(query | {"study": catalogue.first}, catalogue, PAGE_OPTIONS)
    if faults:
        raise InputError("Link", " ".join(faults).rstrip("."), "Copy it again, whole, from the dashboard")
    view = replace(view, settings=view.settings.changed(_given(settings)))
    run = run_with_drawn(catalogue.open(view.study), view.settings)
    if not (view.settings.period or "period" in query | _given(settings)):
        opening = run[storms.opening].period
        view = replace(view, settings=view.settings.changed({"period": str(opening) if opening else None}))
    if site not in [None, *(names := [catchment.name for catchment in run[inputs.observations].catchments])]:
        remedy = f"Choose one of: {', '.join(names)}" if names else "Leave it out, since it has none"
        raise InputError(run.source.label, f"it has no catchment '{site}'", remedy)
    options = view.options if isinstance(view.options, PageOptions) else PageOptions()
    options = options.changed(_given({"site": site, "cost": cost, "loss": loss}))
    view = replace(view, page=briefing.PAGE.name, options=options)
    deck = Deck.unpacked(packed) if packed else Deck() if link else Deck.stored(catalogue, view.study)
    with replacing(Path(out)) as scratch:
        scratch.write_text(briefing_html(catalogue, view, deck, lambda action: action()), "utf-8")
    return Path(out)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
