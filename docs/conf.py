"""Sphinx's settings for `make docs`. The site loads nothing from the network, and its search needs no server."""

import re
from pathlib import Path
from typing import Any

project = html_title = "Rainspread"
extensions = ["myst_parser"]
root_doc = "docs/index"
include_patterns = ["CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md"]
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]
html_theme = "furo"
html_show_copyright = html_copy_source = False


def add_menu(_app: Any, name: str, source: list[str]) -> None:
    """The menu is made from the index's own lists, so that the page stays plain Markdown."""
    if name != root_doc:
        return
    for section in Path(__file__).with_name("index.md").read_text("utf-8").split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^- \[.+?\]\((.+?)\.md\)", section, re.M))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", add_menu)
