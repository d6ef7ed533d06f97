"""Slides as one HTML file that asks nothing of a server or a network."""

import json
from dataclasses import replace
from typing import Any

from bokeh.core.json_encoder import serialize_json
from bokeh.resources import Resources
from jinja2 import Environment
from markupsafe import Markup

from rainspread import __version__
from rainspread.runs.stages import inputs
from rainspread.runs.with_drawn import run_with_drawn
from rainspread_dashboard import assets, patches
from rainspread_dashboard.briefing.deck import Deck
from rainspread_dashboard.briefing.snapshot import as_page_css, take_snapshot
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.holdings import Holdings
from rainspread_dashboard.state.job import OnLoop
from rainspread_dashboard.state.view import View


def briefing_html(catalogue: Catalogue, base: View, deck: Deck, on_loop: OnLoop) -> str:
    """The story's slides follow the settings of `base`. The file is light, since it may be printed."""
    slides: list[dict[str, Any]] = []
    run = run_with_drawn(catalogue.open(base.study), base.settings)
    deck = deck.told_of(Holdings.of(run[inputs.observations]))
    for number, slide in enumerate(deck.slides, 1):
        view, faults = slide.view(replace(base, theme="light"), catalogue)
        if getattr(view.options, "tiles", False):
            view = replace(view, options=view.options.changed({"tiles": False}))
        snapshot = take_snapshot(catalogue, view, on_loop, f"Drawing slide {number} of {len(deck.slides)}")
        if slide.chapter and snapshot.is_empty and (slides or number < len(deck.slides)):
            continue
        # No "<" is left in the data, so nothing in them can end their script element.
        figures = serialize_json([snapshot.documents, snapshot.items], pretty=False).replace("<", "\\u003c")
        settings = json.dumps(snapshot.view.values(), indent=1, ensure_ascii=False)
        slides.append(
            {
                "slide": slide,
                "faults": faults,
                "html": snapshot.html,
                "figures": Markup(figures),
                "settings": settings,
            }
        )
    tables = ["bokeh-tables"] if any('"DataTable"' in slide["figures"] for slide in slides) else []
    bokeh = Resources(mode="inline", components=["bokeh", "bokeh-widgets", *tables], log_level="warn")
    return (
        Environment(autoescape=True)
        .from_string(assets.BRIEFING_TEMPLATE)
        .render(
            about=catalogue.open(base.study).about,
            version=__version__,
            slides=slides,
            scripts=[Markup(script) for script in (*bokeh.js_raw, patches.script(served=False))],
            css=Markup(assets.COLOURS_CSS + as_page_css(assets.CONTENT_CSS) + assets.BRIEFING_CSS),
        )
    )
