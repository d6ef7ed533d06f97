"""The manual's examples run, and its links and method tables are whole."""

import re
import shlex
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from rainspread.ensemble import ERROR_MODELS
from rainspread.estimate import ESTIMATORS
from rainspread.nowcast import NOWCASTS
from rainspread_dashboard import cli
from rainspread_dashboard.pages.manual import SECTIONS
from rainspread_dashboard.pages.table import PAGE_OPTIONS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
ALL_PAGES = [*sorted(ROOT.glob("[A-Z]*.md")), *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [page for page in ALL_PAGES if not page.name.startswith("example-")]  # see test_examples.py
NEEDS_MORE_THAN_A_STUDY = ("serve", "users", "workspace")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands(page):
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rainspread ")]


@each_page
def test_python_examples_run_beside_the_templates(page, study_file, monkeypatch):
    monkeypatch.chdir(study_file.parent)
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


@each_page
def test_commands_parse_and_those_on_the_template_study_run(page, study_file, monkeypatch, command):
    monkeypatch.chdir(study_file.parent)
    for words in commands(page):
        cli._parser(words[0]).parse_args(words)
        if "study.toml" in words and words[0] not in NEEDS_MORE_THAN_A_STUDY and "--scheduler" not in words:
            code, _, error = command(*words)
            assert code == 0, (words, error)


@each_page
def test_study_file_examples_are_toml(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


def assert_leads_somewhere(page, link):
    target, _, heading = link.partition("#")
    file = page.parent / target if target else page
    assert file.exists(), link
    if heading:
        titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
        assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", page.read_text("utf-8")):
        assert_leads_somewhere(page, link)


def test_each_page_of_the_dashboard_links_to_a_part_of_the_manual():
    assert set(PAGE_OPTIONS) <= set(SECTIONS)
    for view, link in SECTIONS.items():
        name, _, tab = view.partition("/")
        assert not tab or tab in get_args(PAGE_OPTIONS[name].model_fields["tab"].annotation)
        assert_leads_somewhere(ROOT / "docs" / "index.md", link)


@pytest.mark.parametrize("table", [ESTIMATORS, ERROR_MODELS, NOWCASTS], ids=lambda table: table.stage)
def test_every_method_is_in_the_manual(table):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [method.name for method in table if f"`{method.name}`" not in manual] == []
