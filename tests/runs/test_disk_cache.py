import errno
import os
import shutil

import numpy as np
import pytest

from rainspread import open_study
from rainspread.model.code_version import digest_of_folder
from rainspread.runs.caches import disk as disk_cache
from rainspread.runs.caches.disk import DiskCache
from rainspread.runs.caches.memory import Cache
from rainspread.runs.graph import Run
from rainspread.runs.stages import rainfall
from support.made import edit


@pytest.fixture
def disk(tmp_path):
    return DiskCache(tmp_path / "results", 350_000, "code")


def test_a_later_process_finds_results_until_the_input_or_the_code_changes(study_file, disk, monkeypatch):
    monkeypatch.setattr(disk_cache, "_LEAST_SECONDS", -1)
    monkeypatch.setattr(disk_cache, "_MOST_WAITING", 99)

    def in_a_new_process(code):
        study, kept, computed = open_study(study_file), DiskCache(disk.folder, 10**8, code), []
        with monkeypatch.context() as patch:
            compute = Run._compute
            patch.setattr(Run, "_compute", lambda run, stage: computed.append(stage) or compute(run, stage))
            rain = Run(study._source, study.settings, Cache(disk=kept))[rainfall.estimate].rain
        kept.flush()
        return rain, bool(computed)

    (first, _), (again, computed) = in_a_new_process("1.0"), in_a_new_process("1.0")
    assert (again.equals(first), computed) == (True, False)
    assert in_a_new_process("1.1")[1]
    edit(study_file.with_name("gauges_long.csv"), "Farm,2024-06-01 12:10,0.0", "Farm,2024-06-01 12:10,0.9")
    assert not in_a_new_process("1.0")[0].equals(first)


def test_an_edit_of_the_source_is_another_version(tmp_path):
    (module := tmp_path / "method.py").write_text("factor = 1.2")
    before = digest_of_folder(tmp_path)
    edit(module, "1.2", "1.3")
    assert digest_of_folder(tmp_path) != before


def test_it_stays_within_its_bound_by_dropping_what_was_used_longest_ago(disk):
    for age, key in enumerate("abc"):
        disk.store(key, np.full(100_000, age, np.uint8))
        os.utime(disk._path(key), (age, age))
    disk.load("a")
    disk.store("d", np.zeros(100_000, np.uint8))
    disk.store("too large", np.zeros(300_000, np.uint8))
    assert [key for key in (*"abcd", "too large") if disk.load(key)] == ["a", "c", "d"]
    assert sum(file.stat().st_size for file in disk.folder.iterdir()) <= disk.limit_bytes


@pytest.mark.parametrize(
    "spoil",
    [
        lambda file: shutil.rmtree(file.parent),
        lambda file: file.write_bytes(b""),
        lambda file: file.write_bytes(file.read_bytes()[:-1]),
        lambda file: file.write_bytes(file.read_bytes()[:-1] + b"\x01"),
        lambda file: file.chmod(0o666) if os.name != "nt" else file.unlink(),
    ],
    ids=["deleted", "empty", "cut off", "one bit wrong", "writable by others"],
)
def test_a_missing_or_doubtful_file_is_only_a_miss(disk, spoil):
    disk.store("key", np.zeros(1000))
    spoil(disk._path("key"))
    assert disk.load("key") is None
    disk.store("key", np.ones(1000))
    assert disk.load("key")[0].sum() == 1000


def test_a_full_disk_or_an_odd_result_costs_only_time(disk, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    disk.store("kept", 1)
    disk.store("odd", lambda: 1)
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.replace", full)
        disk.store("new", 2)
    assert list(disk.folder.iterdir()) == [disk._path("kept")]
