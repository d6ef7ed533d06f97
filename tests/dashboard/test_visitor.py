"""A visitor's jobs and links, without a browser."""

import queue
import threading
from urllib.parse import parse_qsl

import pytest

from rainspread.model.work import report
from rainspread.runs.stages import rainfall
from rainspread_dashboard.pages.table import PAGES
from rainspread_dashboard.server.headless import HeadlessSession
from rainspread_dashboard.state.catalogue import Catalogue
from rainspread_dashboard.state.part import Part
from rainspread_dashboard.state.view import restore
from rainspread_dashboard.state.visitor import Visitor

pytestmark = pytest.mark.slow

PAGE_OPTIONS = {name: page.options for name, page in PAGES.items()}


@pytest.fixture
def catalogue(study_file):
    return Catalogue([str(study_file)])


@pytest.fixture
def visitor(catalogue):
    actions = queue.Queue()
    visitor = Visitor(catalogue, restore({}, catalogue, PAGE_OPTIONS)[0], actions.put)

    def settle(until=lambda: not visitor.is_working):
        while not until():
            actions.get(timeout=120)()

    visitor.settle = settle
    return visitor


def test_only_parts_that_read_a_changed_value_run_again(visitor):
    drawn = []
    visitor.parts = [
        Part(lambda run, options: run[rainfall.estimate], lambda _: drawn.append("estimate")),
        Part(lambda run, options: run[rainfall.chance], lambda _: drawn.append("chance")),
        Part(lambda run, options: options.layer, drawn.append),
    ]
    visitor.refresh()
    for change in ({"threshold": 1}, {"view.layer": "radar"}, {"estimate.method": "ok"}):
        visitor.settle()
        drawn.append("|")
        visitor.change(change)
    visitor.settle()
    assert " ".join(drawn) == "estimate chance estimate | chance | radar | estimate chance"


def test_slow_work_shows_progress_and_can_be_cancelled(visitor):
    stopped = threading.Event()

    def endless(run, options):
        try:
            while True:
                report("Counting drops", 0.5)
                stopped.wait(0.01)
        finally:
            stopped.set()

    visitor.parts = [Part(endless, pytest.fail)]
    visitor.refresh()
    visitor.settle(lambda: visitor.status.task == "Counting drops")
    visitor.cancel()
    assert stopped.wait(30)
    assert visitor.status.state == "stopped"


def test_superseded_work_is_never_drawn(visitor):
    drawn = []
    visitor.parts = [Part(lambda run, options: run.settings.seed, drawn.append)]
    for seed in (1, 2, 3):
        visitor.change({"seed": seed})
    visitor.settle()
    assert drawn == [3]
    assert visitor.picture.view.settings.seed == 3


def test_an_unforeseen_fault_stays_in_its_part(visitor, caplog):
    drawn = []
    visitor.parts = [
        Part(lambda run, options: 1 / 0, drawn.append),
        Part(lambda run, options: "fine", drawn.append),
    ]
    visitor.refresh()
    visitor.settle()
    assert drawn == ["fine"]
    assert "ZeroDivisionError" in visitor.parts[0].shown.fault.cause
    assert "division by zero" in caplog.text


@pytest.mark.parametrize("page", PAGES)
def test_a_link_gives_back_its_view(catalogue, page):
    view, _ = restore(
        {"page": page, "theme": "dark", "estimate.method": "ok", "estimate.nugget": "0.3"},
        catalogue,
        PAGE_OPTIONS,
    )
    assert view.settings.estimate.options.nugget == 0.3
    assert restore(dict(parse_qsl(view.link()[1:], keep_blank_values=True)), catalogue, PAGE_OPTIONS) == (
        view,
        [],
    )


def test_a_link_keeps_what_fits_and_names_the_rest(catalogue):
    query = {"v": "1", "study": "../../etc/passwd", "members": "many", "seed": "7", "view.layer": "snow"}
    view, faults = restore(query, catalogue, PAGE_OPTIONS)
    assert (view.study, view.settings.seed, view.settings.members) == ("study", 7, 50)
    assert [word in " ".join(faults) for word in ("../../etc/passwd", "many", "snow", "cut short")] == [
        True
    ] * 4


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.parametrize("kind", ["whole", "radar alone", "series alone"])
def test_every_page_draws_or_says_what_it_needs(study_file, page, kind, caplog):
    if kind == "radar alone":
        study_file.write_text('[radar]\nfiles = "radar.nc"')
    elif kind == "series alone":
        study_file.write_text('[[catchments]]\nname = "A"\narea_km2 = 9\nseries = "rain.csv"')
        rows = [f"2024-06-01 {hour:02}:00,{hour % 5}" for hour in range(24)]
        study_file.with_name("rain.csv").write_text("\n".join(["time,rain_mm", *rows]))
    visit = HeadlessSession(Catalogue([str(study_file)]), {"page": page, "members": "5"})
    assert visit.settle(300)
    assert visit.visitor.status.state == "ready"
    assert all(part.shown for part in visit.visitor.parts)
    assert "Unexpected fault" not in caplog.text
    assert "could not be applied" not in caplog.text
