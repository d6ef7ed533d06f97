"""Keyboard use and contrast."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from rainspread_dashboard.pages.table import PAGES

pytestmark = pytest.mark.browser


def serious_findings(tab):
    found = Axe().run(tab.page).response["violations"]
    return {
        (finding["id"], node["html"][:120])
        for finding in found
        if finding["impact"] in ("serious", "critical")
        for node in finding["nodes"]
    }


@pytest.mark.parametrize(("theme", "pages"), [("light", list(PAGES)[1:]), ("dark", ["water", "briefing"])])
def test_axe_finds_nothing_serious_on_any_page(visit, theme, pages):
    """Themes differ only in colour, so fewer pages are visited in the dark."""
    tab = visit(f"?theme={theme}&members=12&hindcast.origins=2&hindcast.members=4&hindcast.lead=15min")
    for fold in ("Advanced", "Slides", "Views and sharing"):
        tab.press(fold)
    tab.page.get_by_role("button", name="Pin this view").wait_for()
    found = serious_findings(tab)
    for page in pages:
        tab.go_to(PAGES[page].title)
        found |= serious_findings(tab)
    with tab.redrawing():
        tab.press("Present")
    found |= serious_findings(tab)
    assert not found, "\n".join(map(str, found))


def test_the_keyboard_alone_changes_page_and_plays_time(visit):
    tab = visit("?members=12")

    def tab_to(name):
        wanted = tab.page.get_by_role("button", name=name, exact=True)
        for _ in range(80):
            tab.page.keyboard.press("Tab")
            if wanted.evaluate("button => button.matches(':focus')"):
                return
        pytest.fail(f"Tab never reaches {name}")

    tab_to("Briefing")
    with tab.redrawing():
        tab.page.keyboard.press("Enter")
    assert tab.link()["page"] == "briefing"
    tab_to("Play")
    before = tab.on_models("player", "sliders => sliders[0].value")
    tab.page.keyboard.press("Space")
    tab.wait_until(lambda: tab.on_models("player", "sliders => sliders[0].value") != before)
