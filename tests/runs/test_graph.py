import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rainspread import InputError, Settings, open_study
from rainspread.runs.caches.memory import Cache
from rainspread.runs.graph import stage
from rainspread.runs.stages import rainfall
from rainspread.runs.study import start_run
from support.made import edit


def run_of(study_file):
    study = open_study(study_file)
    return start_run(study, study.settings)


def test_a_new_threshold_keeps_the_ensemble_and_a_new_seed_the_estimate(study_file):
    run = run_of(study_file)
    assert run.changed({"threshold": 9})[rainfall.ensemble] is run[rainfall.ensemble]
    assert run.changed({"seed": 9})[rainfall.ensemble] is not run[rainfall.ensemble]
    assert run.changed({"seed": 9})[rainfall.estimate] is run[rainfall.estimate]


def test_a_changed_input_file_is_noticed(study_file):
    before = open_study(study_file).estimate(method="ok")["rain"].sum()
    edit(study_file.with_name("gauges_long.csv"), "Farm,2024-06-01 12:10,0.0", "Farm,2024-06-01 12:10,1.25")
    assert open_study(study_file).estimate(method="ok")["rain"].sum() > before


def test_a_stage_cannot_read_what_is_not_in_its_key(study_file):
    with pytest.raises(RuntimeError, match="seed"):
        run_of(study_file)[stage("Cheating")(lambda run: run.settings.seed)]


def test_the_cache_drops_what_was_used_longest_ago():
    cache, made = Cache(250_000), []
    for key in "abacab":
        cache.get(key, lambda key=key: made.append(key) or np.zeros(100_000, np.uint8), "")
    assert made == ["a", "b", "c", "b"]
    assert cache.held_bytes <= 250_000


def test_equal_requests_at_one_time_are_computed_once():
    cache, made, go = Cache(), [], threading.Event()
    with ThreadPoolExecutor(4) as pool:
        results = [pool.submit(cache.get, "key", lambda: go.wait() and made.append(1), "") for _ in range(4)]
        go.set()
    assert [result.exception() for result in results] == [None] * 4
    assert made == [1]


def test_settings_survive_their_flat_form():
    settings = Settings().changed(
        {"period": "2024-06-01T02:00+02:00/2024-06-02", "estimate.method": "ok", "step": "90 min"}
    )
    assert settings.flat()["period"] == "2024-06-01T00:00/2024-06-02T00:00"
    assert Settings().changed(settings.flat()) == settings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"membres": 3}, "Write 'members'"),
        ({"members": 0}, "at least 1 and at most 1,000"),
        ({"estimate.method": "kde"}, "no method 'kde'"),
        ({"step": "soon"}, "15min"),
    ],
)
def test_a_bad_setting_names_its_remedy(change, words):
    with pytest.raises(InputError, match=words):
        Settings().changed(change)
