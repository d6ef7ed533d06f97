"""The manual's examples run, and its links and method tables are whole."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from rainspread.ensemble import ERROR_MODELS
from rainspread.estimate import ESTIMATORS
from rainspread.nowcast import NOWCASTS
from rainspread_dashboard import cli

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


@each_page
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("table", [ESTIMATORS, ERROR_MODELS, NOWCASTS], ids=lambda table: table.stage)
def test_every_method_is_in_the_manual(table):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [method.name for method in table if f"`{method.name}`" not in manual] == []
