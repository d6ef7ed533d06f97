"""The page's templates and style sheets. Nothing in them is fetched from elsewhere."""

from importlib.resources import files


def _read(name: str) -> str:
    return (files(__name__) / name).read_text("utf-8")


PAGE_TEMPLATE = _read("page.html")
COLOURS_CSS = _read("colours.css")
PAGE_CSS = COLOURS_CSS + _read("page.css")
WIDGET_CSS = _read("widgets.css")
CONTENT_CSS = _read("content.css")
MANUAL_TEMPLATE = _read("manual.html")
BRIEFING_TEMPLATE = _read("briefing.html")
BRIEFING_CSS = _read("briefing.css")
