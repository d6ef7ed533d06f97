"""Slides in a link, in the workspace and in a saved file."""

import json
import re
from dataclasses import replace

import pytest

from rainspread import InputError
from rainspread_dashboard import brief
from rainspread_dashboard.briefing.deck import Deck
from rainspread_dashboard.pages.table import PAGE_OPTIONS
from rainspread_dashboard.server.headless import HeadlessSession
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.view import restore
from support.made import edit

pytestmark = pytest.mark.slow

AWKWARD = '</script><img src=x onerror="alert(1)"> & “Å” {{ 7 * 7 }}'


@pytest.fixture
def catalogue(study_file):
    return Catalogue([str(study_file)])


@pytest.fixture
def view(catalogue):
    return restore({"members": "7", "view.layer": "spread"}, catalogue, PAGE_OPTIONS)[0]


def test_a_pinned_slide_keeps_its_view_through_a_link_and_the_workspace(catalogue, view):
    deck = Deck().pinned(view, AWKWARD, "A note").moved(5, -5)
    deck.store(catalogue, view.study)
    other = replace(view, page="skill", settings=view.settings.changed({"members": 3}))
    for kept in (Deck.unpacked(deck.packed()), Deck.stored(catalogue, view.study)):
        assert kept == deck
        assert (kept.slides[0].title, kept.slides[0].view(other, catalogue)) == (AWKWARD, (view, []))
        assert kept.slides[1].view(other, catalogue)[0].settings.members == 3


def test_slides_stored_in_format_1_open(catalogue, view):
    slides = [
        {"title": "Rain", "note": "", "chapter": "fell", "link": ""},
        {"title": "Map", "note": "See", "chapter": None, "link": "?page=overview&members=9"},
    ]
    catalogue.save_record(view.study, "slides", "deck", {"format": 1, "slides": slides})
    story, pinned = (slide.view(view, catalogue)[0] for slide in Deck.stored(catalogue, view.study).slides)
    assert (story.options.chapter, pinned.page, pinned.settings.members) == ("fell", "overview", 9)


def test_a_link_that_was_cut_short_says_so_and_opens_the_story(catalogue, view):
    packed = Deck().pinned(view, "Map", "").packed()
    presenter = HeadlessSession(catalogue, {"deck": packed[:-40], "slide": "6"}).shell.presenter
    assert presenter.deck == Deck()
    assert presenter.link_faults == ["Link: its slides cannot be read.", "There is no slide '6'."]


def test_a_saved_briefing_has_the_links_slides_with_settings_and_credit_and_text_stays_text(
    study_file, view, tmp_path
):
    edit(study_file, "format = 1", 'format = 1\ncredit = "<b>Agency</b>"')
    link = f"http://localhost/{view.link()}&deck={Deck(slides=()).pinned(view, AWKWARD, AWKWARD).packed()}"
    text = brief(study_file, out=tmp_path / "b.html", link=link).read_text()
    body = text[text.index("<main>\n") :]
    assert body.count('<section class="slide">') == 1
    assert "<img" not in body
    assert "{{ 7 * 7 }}" in body
    assert "Data: &lt;b&gt;Agency&lt;/b&gt;" in body
    settings = json.loads(re.search(r"<pre>(.*?)</pre>", body, re.S)[1].replace("&#34;", '"'))
    assert (settings["members"], settings["view.layer"]) == (7, "spread")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--site", "Nile"], "no catchment 'Nile'"),
        (["--cost", "-1"], "cost"),
        (["--link", "?deck=x"], "slides"),
    ],
)
def test_the_command_refuses_bad_input_and_writes_nothing(command, study_file, tmp_path, words, said):
    code, _, error = command("brief", study_file, "--out", tmp_path / "b.html", *words)
    assert (code, said in error, (tmp_path / "b.html").exists()) == (2, True, False)


def test_a_view_of_any_page_can_be_saved_with_its_figures(study_file, view, tmp_path):
    deck, quick = Deck(slides=()), view.settings.changed({"hindcast.origins": 2, "lead": "15min"})
    for page, options in PAGE_OPTIONS.items():
        deck = deck.pinned(replace(view, page=page, options=options(), settings=quick), "", "")
    text = brief(study_file, out=tmp_path / "b.html", link=f"?deck={deck.packed()}").read_text()
    slides = text.split('<section class="slide">')[1:]
    assert len(slides) == len(PAGE_OPTIONS)
    assert all('id="model-' in slide and "unexpected fault" not in slide for slide in slides)


def test_a_deck_has_a_most(view):
    with pytest.raises(InputError, match="Remove one first"):
        Deck(slides=Deck().slides * 6).pinned(view, "", "")
