"""Jobs take turns, share equal work, and outlive a reload. Events, not clocks, set the order of things."""

import threading
import time

import pytest

from rainspread import InputError, open_study
from rainspread.model.work import Cancelled, each, report, reporting_to
from rainspread.runs.caches.memory import Cache
from rainspread_dashboard.state.job import Job
from rainspread_dashboard.state.job_queue import JobQueue
from support.lab import wait_until

pytestmark = pytest.mark.slow


class Work:
    """Goes on until it is let go, and counts how often it was begun."""

    def __init__(self, name):
        self.name, self.begun, self.turns = name, 0, 0
        self.let_go, self.ended = threading.Event(), threading.Event()

    def __call__(self):
        self.begun += 1
        try:
            while not self.let_go.wait(0.005):
                report(self.name, 0.5)
                self.turns += 1
            return self.name
        finally:
            self.ended.set()


class Asker:
    def __init__(self, queue, cache, work):
        self.heard, self.results = [""], []
        self.job = Job(lambda action: action(), lambda task, _: self.heard.append(task), queue)
        self.job.start(lambda _: self.results.append(cache.get(work.name, work, work.name)))

    def hears(self, words):
        wait_until(lambda: self.heard[-1] == words)
        return self

    def gets(self, result):
        wait_until(lambda: self.results == [result])


@pytest.fixture
def ask():
    """In a queue with one place, which every job needs from its start."""
    queue, cache, askers = JobQueue([0.0], places=1), Cache(), []

    def start(work):
        askers.append(Asker(queue, cache, work))
        return askers[-1]

    yield start
    for asker in askers:
        asker.job.stop()


def test_long_jobs_take_turns_and_know_their_place(ask):
    works = [Work(name) for name in "abc"]
    ask(works[0]).hears("a")
    second = ask(works[1]).hears("b: number 1 in the queue")
    third = ask(works[2]).hears("c: number 2 in the queue")
    assert works[1].turns == works[2].turns == 0
    second.job.stop()
    third.hears("c: number 1 in the queue")
    works[0].let_go.set()
    third.hears("c")
    assert (works[1].ended.is_set(), second.results) == (True, [])


def test_a_job_waits_only_for_others_of_its_own_length():
    queue = JobQueue([4, 30], places=1)
    asked = [("long", 99), ("longer", 31), ("middling", 5), ("quick", 1), ("quick too", 3), ("slowish", 4)]
    assert [queue.place_of(*one) for one in asked] == [0, 1, 0, 0, 0, 1]
    assert [queue.place_of("middling", 30), queue.place_of("slowish", 5)] == [2, 0]


def test_equal_requests_share_one_place_one_computation_and_its_progress(ask):
    work, other = Work("shared"), Work("other")
    askers = [ask(work).hears("shared") for _ in range(3)]
    ask(other).hears("other: number 1 in the queue")
    work.let_go.set()
    for asker in askers:
        asker.gets("shared")
    assert work.begun == 1


def test_asking_twice_does_not_jump_the_queue(ask):
    first, work = Work("first"), Work("twice")
    ask(first).hears("first")
    askers = [ask(work).hears(f"twice: number {place} in the queue") for place in (1, 2)]
    assert work.turns == 0
    first.let_go.set()
    askers[1].hears("twice")


def test_a_reloaded_page_takes_over_its_job_and_can_then_cancel_it(ask):
    work = Work("hindcast")
    before = ask(work).hears("hindcast")
    after = ask(work).hears("hindcast")
    before.job.stop()
    turns = work.turns
    wait_until(lambda: work.turns > turns + 400)  # longer than one ask holds
    assert (work.begun, work.ended.is_set()) == (1, False)
    after.job.stop()
    assert work.ended.wait(60)
    assert before.results == after.results == []


def test_work_that_a_job_with_a_place_needs_is_not_left_in_the_queue():
    queue, cache, work, needed = JobQueue([0.0], places=1), Cache(), Work("needed"), threading.Event()
    results, has_place = [], threading.Event()

    def with_the_place(_job):
        report("Starting")
        has_place.set()
        needed.wait()
        results.append(cache.get("needed", work, "needed"))

    Job(lambda action: None, print, queue).start(with_the_place)
    assert has_place.wait(60)
    Asker(queue, cache, work).hears("needed: number 1 in the queue")
    needed.set()
    wait_until(lambda: work.turns)
    work.let_go.set()
    wait_until(lambda: results == ["needed"])
    assert work.begun == 1


def test_a_result_too_large_to_keep_still_reaches_all_who_wait():
    queue, cache, work = JobQueue(), Cache(limit_bytes=1), Work("large")
    askers = [Asker(queue, cache, work).hears("large") for _ in range(3)]
    work.let_go.set()
    for asker in askers:
        asker.gets("large")
    assert (work.begun, cache.held_bytes) == (1, 0)


def test_split_work_keeps_its_order_holds_few_results_and_stops_when_cancelled():
    begun = []

    def square(number):
        begun.append(number)
        time.sleep(0.002 * (number % 3))
        return number**2

    for number, result in enumerate(each(square, range(20), "Squaring", most_held=2)):
        assert result == number**2
        assert len(begun) <= number + 2

    def cancel(_task, share_done):
        if share_done > 0.1:
            raise Cancelled

    begun.clear()
    with pytest.raises(Cancelled), reporting_to(cancel):
        list(each(square, range(1000), "Squaring", most_held=4))
    assert len(begun) < 120


def test_what_is_too_large_is_refused_with_a_way_out_or_written_in_pieces(study_file, tmp_path, monkeypatch):
    study = open_study(study_file)
    whole = study.ensemble(members=200)["rain"]
    monkeypatch.setenv("RAINSPREAD_MEMORY_GB", str(8 * whole.nbytes / 2 / 1e9))
    with pytest.raises(InputError, match="fewer members"):
        study.ensemble(members=201)
    with study.ensemble(members=201, out=tmp_path / "pieces.nc") as pieces:
        assert (pieces["rain"][:200].values == whole.values).all()
