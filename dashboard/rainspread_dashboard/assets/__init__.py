"""The page's template and style sheets. Nothing in them is fetched from elsewhere."""

from importlib.resources import files

PAGE_TEMPLATE, PAGE_CSS, WIDGET_CSS, CONTENT_CSS = (
    (files(__name__) / name).read_text("utf-8")
    for name in ("page.html", "page.css", "widgets.css", "content.css")
)
