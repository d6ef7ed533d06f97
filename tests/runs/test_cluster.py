"""A real scheduler and real worker processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr
from distributed import Client

from rainspread import InputError, on_cluster, open_study
from rainspread.model import work
from rainspread.model.work import Cancelled, each, reporting_to
from rainspread.read.files.paths import StudyPaths, allow_folders
from rainspread.runs import cluster
from rainspread.runs.stages import rainfall
from rainspread.runs.study import start_run
from rainspread.runs.worker import Order
from rainspread.write.zarr_store import write_zarr
from support.lab import wait_until
from support.made import TEMPLATES

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="workers are killed by signal"),
]


@contextmanager
def dask(*words):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    words = [sys.executable, "-m", "dask", *map(str, words), "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen([*words, "--dashboard-address", "127.0.0.1:0"], **quiet) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The file of a cluster that was started as the manual says."""
    file = tmp_path_factory.mktemp("cluster") / "scheduler.json"
    with (
        dask("scheduler", "--port", 0, "--scheduler-file", file),
        dask("worker", "--scheduler-file", file, "--nworkers", 2, "--nthreads", 1, "--memory-limit", "2GB"),
        Client(scheduler_file=str(file), set_as_default=False, timeout=200) as client,
    ):
        client.wait_for_workers(2, timeout=200)
        yield str(file)


@pytest.fixture(scope="module")
def members():
    """Drawn anew each time that they are read."""
    study = open_study(TEMPLATES / "study.toml")
    return replace(start_run(study, study.settings.changed({"members": 8}))[rainfall.ensemble], stored=None)


def test_items_run_on_all_workers_and_come_back_in_order(scheduler):
    with on_cluster(scheduler):
        results = list(each(lambda number: (number, os.getpid()), range(12), "Counting"))
    numbers, processes = zip(*results, strict=True)
    assert numbers == tuple(range(12))
    assert len(set(processes) - {os.getpid()}) == 2


def test_quick_work_stays_here(scheduler):
    with on_cluster(scheduler, after_seconds=600):
        assert set(each(lambda _: os.getpid(), range(4), "Counting")) == {os.getpid()}


@pytest.mark.parametrize("words", [("estimate",), ("ensemble", "--members", 6)])
def test_a_command_gives_the_same_numbers_on_a_cluster(scheduler, words, study_file, command, tmp_path):
    with open(scheduler) as file:  # noqa: PTH123
        address = json.load(file)["address"]
    # With so little memory, members are not held, but drawn where they are written.
    environment = os.environ | {"RAINSPREAD_MEMORY_GB": "0.0008", "RAINSPREAD_CACHE_GB": "0"}
    there = [*words, study_file, "--out", tmp_path / "there.zarr", "--scheduler", address]
    subprocess.run(
        [sys.executable, "-m", "rainspread_dashboard", *map(str, there)], env=environment, check=True
    )
    assert command(*words, study_file, "--out", tmp_path / "here.nc")[0] == 0
    with xr.open_dataset(tmp_path / "here.nc") as here, xr.open_zarr(tmp_path / "there.zarr") as written:
        xr.testing.assert_equal(written["rain"], here["rain"])
        assert written["crs"].attrs["crs_wkt"] == here["crs"].attrs["crs_wkt"]


def test_a_killed_worker_changes_no_number(scheduler, members, tmp_path):
    draw, mark = members.draw, tmp_path / "killed"

    def dying_once(number):
        if number == 3 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return draw(number)

    with on_cluster(scheduler):
        write_zarr(xr.Dataset(), tmp_path / "rain.zarr", members=replace(members, draw=dying_once))
    assert mark.exists()
    np.testing.assert_array_equal(xr.open_zarr(tmp_path / "rain.zarr")["rain"], members.to_array())


def test_a_workers_fault_is_told_in_plain_words(scheduler, tmp_path, monkeypatch):
    (allowed := tmp_path / "allowed").mkdir()
    (allowed / "a.csv").touch()
    find = StudyPaths(tmp_path / "study" / "study.toml", confined=True).find_one
    with on_cluster(scheduler):
        with pytest.raises(InputError, match="outside the study"):
            list(each(find, [str(allowed / "a.csv")] * 2, "Finding"))
        with ExitStack() as undo:
            allow_folders([allowed])
            undo.callback(allow_folders, [])
            assert list(each(find, [str(allowed / "a.csv")] * 2, "Finding")) == [allowed / "a.csv"] * 2
        monkeypatch.setattr(cluster, "Order", partial(Order, source="an older version"))
        with pytest.raises(InputError, match="same Rainspread"):
            list(each(abs, range(2), "Counting"))


def test_a_job_that_crashes_its_workers_fails_alone(tmp_path):
    def crashing(_number):
        os.kill(os.getpid(), signal.SIGKILL)

    with on_cluster("processes:1"), ThreadPoolExecutor() as visitors:
        guilty = visitors.submit(lambda: list(each(crashing, range(2), "Crashing")))
        innocent = visitors.submit(lambda: list(each(abs, range(-30, 0), "Counting")))
        assert "crashed" in guilty.exception().cause
        assert innocent.result() == list(range(30, 0, -1))
        assert list(each(abs, [-1, -2], "Counting")) == [1, 2]

        # Another account on this machine, which lacks the keys, is not let in.
        address = work._elsewhere[-1][0].__self__._client.scheduler.address
        assert address.startswith("tls://127.0.0.1:")
        with pytest.raises(OSError):
            Client(address.replace("tls", "tcp"), timeout=1, set_as_default=False)


def test_a_stopped_run_goes_on_where_it_stopped_unless_its_recipe_changed(members, tmp_path):
    drawn, out = [], tmp_path / "rain.zarr"
    counted = replace(members, draw=lambda number: drawn.append(number) or members.draw(number))

    def stop_halfway(_task, share_done):
        if share_done >= 0.5:
            raise Cancelled

    def drawn_after_a_stop(recipe):
        with pytest.raises(Cancelled), reporting_to(stop_halfway):
            write_zarr(xr.Dataset(), out, members=counted, recipe="first")
        wait_until(lambda: not any(t.name.startswith("rainspread-core") for t in work.threading.enumerate()))
        drawn.clear()
        write_zarr(xr.Dataset(), out, members=counted, recipe=recipe)
        np.testing.assert_array_equal(xr.open_zarr(out)["rain"], members.to_array())
        assert list(tmp_path.iterdir()) == [out]
        return len(drawn)

    assert drawn_after_a_stop("first") <= 4
    assert drawn_after_a_stop("other settings") == 8


def test_a_folder_that_is_no_store_is_not_replaced(members, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    with pytest.raises(InputError, match="not a Zarr store"):
        write_zarr(xr.Dataset(), tmp_path / "mine.zarr", members=members)


def test_a_bad_scheduler_is_a_plain_fault(command, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for given, words in (
            ("somewhere", "not a scheduler's address"),
            ("processes:none", "not a number"),
            (tmp_path / "gone.json", "no such scheduler file"),
            (f"tcp://127.0.0.1:{silent.getsockname()[1]}", "no Dask scheduler answers"),
        ):
            code, _, error = command("estimate", "demo", "--out", tmp_path / "a.nc", "--scheduler", given)
            assert (code, words in error) == (2, True)
