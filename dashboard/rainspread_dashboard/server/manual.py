"""The manual, served beside the dashboard so that its links work with no network and no build."""

import re
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.anchors import anchors_plugin
from tornado.web import HTTPError, RequestHandler, StaticFileHandler

from rainspread_dashboard import assets

_LINK_OUT_OF_THE_MANUAL = re.compile(r"\[([^]]+)\]\(\.\./[^)]*\)")


def manual_folder() -> Path:
    """In a checkout it lies at the top; a wheel carries it inside the package."""
    package = Path(__file__).parents[1]
    packed = package / "_docs"
    return packed if packed.is_dir() else package.parents[1] / "docs"


def routes() -> list[tuple[Any, ...]]:
    return [
        (r"/manual/([\w-]+\.md)", _ManualPage),
        (r"/manual/images/([\w-]+\.png)", StaticFileHandler, {"path": str(manual_folder() / "images")}),
    ]


class _ManualPage(RequestHandler):
    def get(self, name: str) -> None:
        path = manual_folder() / name
        if not path.is_file():
            raise HTTPError(404)
        text = _LINK_OUT_OF_THE_MANUAL.sub(r"\1", path.read_text("utf-8"))
        body = MarkdownIt().enable("table").use(anchors_plugin, max_level=4).render(text)
        title = text.partition("\n")[0].removeprefix("# ")
        self.write(Markup(assets.MANUAL_TEMPLATE).format(title=title, body=Markup(body)))
