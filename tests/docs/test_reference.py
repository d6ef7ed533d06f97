"""The generated pages are current, and the reference that they are made from is whole."""

import inspect
import re
import runpy

import pytest

import rainspread
from support.made import REPOSITORY

DOCS = REPOSITORY / "docs"
GENERATE = runpy.run_path(str(DOCS / "generate.py"))
FUNCTIONS = {
    name: thing
    for names in (*map(GENERATE["public"], GENERATE["PACKAGES"]), GENERATE["members_of"](rainspread.Study))
    for name, thing in names.items()
    if inspect.isfunction(thing)
}


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in GENERATE["pages"]().items() if path.read_text("utf-8") != text]
    assert not stale, "Run `make reference`"


def test_every_setting_is_listed():
    listed = re.findall(r"`([\w.]+)`", (DOCS / "settings.md").read_text("utf-8"))
    assert set(rainspread.Settings().flat()) <= set(listed)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_its_parameters_and_its_result(name):
    found = re.search(r"Parameters\n-+\n(.*)Returns\n-+\n\S", inspect.getdoc(FUNCTIONS[name]) or "", re.S)
    assert found
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", found[1], re.M)))
    assert set(described) == set(inspect.signature(FUNCTIONS[name]).parameters) - {"self"}


def test_every_source_that_is_cited_is_in_the_bibliography():
    entries = re.findall(r"^- (.+?) \((\d{4})\)", (DOCS / "bibliography.md").read_text("utf-8"), re.M)
    known = {(name, year) for authors, year in entries for name in re.findall(r"[\w']+", authors)}
    manual = " ".join(page.read_text("utf-8") for page in DOCS.glob("*.md") if page.stem != "bibliography")
    cited = re.findall(r"([A-Z][\w']+)(?:\s+et\s+al\.)?(?:\s\((\d{4})[),]|,\s(\d{4})[);])", manual)
    assert {(name, one or other) for name, one, other in cited} - known == set()


def test_the_index_lists_every_page():
    index = (DOCS / "index.md").read_text("utf-8")
    assert [page.name for page in DOCS.glob("*.md") if f"]({page.name})" not in index] == ["index.md"]
