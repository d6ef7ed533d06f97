import os

import pytest

from support.browser import Dashboard, chromium, find_chromium, served


@pytest.fixture(scope="module")
def browser():
    """Not kept longer: while Playwright runs, no other test can start an event loop."""
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server():
    """One server with the samples, for all tests that store nothing."""
    with served() as running:
        yield running


@pytest.fixture
def visit(browser, request):
    """Opens a tab. The test fails if a tab logs an error or asks another host for anything."""
    tabs = []

    def open_tab(query="", *, at=None, ready=True, **options):
        running = at or request.getfixturevalue("server")
        tabs.append(tab := Dashboard(browser, running.url, **options))
        if ready:
            return tab.open(query)
        tab.page.goto(running.url + query)
        return tab

    yield open_tab
    for tab in tabs:
        tab.close()
    assert [(tab.errors, tab.outside) for tab in tabs] == [([], [])] * len(tabs)
