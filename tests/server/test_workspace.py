"""What was saved stays saved, and only its owner changes it."""

import shutil
import signal
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest

from rainspread import InputError
from rainspread_dashboard.server.accounts import Accounts
from rainspread_dashboard.state.catalogue import Catalogue, User
from rainspread_dashboard.state.workspace import Workspace
from support.lab import PASSWORD, upload

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals and resource limits")

# It kills itself at its Nth step: each SQL statement, each flush and each move of a folder is one.
DYING_SAVE = """
import os, signal, sqlite3, sys
from pathlib import Path
from rainspread_dashboard.state.workspace import Workspace

def save(steps_left):
    def step(*_):
        nonlocal steps_left
        if (steps_left := steps_left - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)

    def connect(*given, real=sqlite3.connect, **named):
        connection = real(*given, **named)
        connection.execute("PRAGMA cache_size = 1")  # so that the file is changed before the commit
        connection.set_trace_callback(step)
        return connection

    sqlite3.connect = connect
    os.fsync = lambda handle, real=os.fsync: (step(), real(handle))
    os.rename = lambda *paths, real=os.rename: (real(*paths), step())
    workspace = Workspace(Path(sys.argv[1]))
    workspace.save_record("demo", "ann", "view", "kept", f"{steps_left % 10}" * 200_000)
    (file := workspace.new_folder() / "study.toml").write_text("whole")
    with workspace.adding(file, "ann", "New"):
        pass

for steps in range(100):
    if not (child := os.fork()):
        save(steps)
        os._exit(0)
    print(code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    if not code:
        break
    input()
"""
FULL_DISK = """
import resource, signal, sys
from pathlib import Path
from rainspread.model.errors import InputError
from rainspread_dashboard.state.workspace import Workspace

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
workspace = Workspace(Path(sys.argv[1]))
for limit, save in (
    (workspace.database.path.stat().st_size, lambda: workspace.save_record("demo", "ann", "view", "kept", "x" * 10**6)),
    (1000, lambda: workspace.back_up(Path(sys.argv[2]))),
):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    try:
        save()
    except InputError as error:
        print(error)
"""


@pytest.fixture
def lab(tmp_path):
    return Catalogue(workspace=Workspace(tmp_path / "workspace"))


@pytest.fixture
def ann(lab):
    return lab.for_user(User("ann"))


@posix_only
def test_a_kill_at_any_step_of_a_save_loses_nothing(ann):
    key, workspace, kills = upload(ann), ann.workspace, 0
    ann.save_record("demo", "view", "kept", "a" * 200_000)
    words = [sys.executable, "-c", DYING_SAVE, workspace.folder]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as saver:
        for line in saver.stdout:
            kept, studies = ann.records("demo", "view")["kept"], workspace.studies()
            assert kept == kept[0] * 200_000
            assert studies.pop(key).file.is_file()
            assert all(study.file.read_text() == "whole" for study in studies.values())
            assert workspace.database.rows("PRAGMA integrity_check") == [("ok",)]
            if int(line) == -signal.SIGKILL:
                kills += 1
                print(file=saver.stdin, flush=True)
    assert (kills > 12, int(line), len(studies)) == (True, 0, 1)
    assert ann.open(key).estimate()["rain"].max() > 0


@posix_only
def test_a_full_disk_is_told_and_loses_nothing(ann, tmp_path):
    key, backup = upload(ann), tmp_path / "backup.zip"
    ann.save_record("demo", "view", "kept", "before")
    ann.workspace.back_up(backup)
    before = backup.read_bytes()
    words = [sys.executable, "-c", FULL_DISK, ann.workspace.folder, backup]
    told = subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()
    assert ["room" in line for line in told] == [True, True]
    assert (ann.records("demo", "view"), key in ann.titles) == ({"kept": "before"}, True)
    assert backup.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.zip", "workspace"]


def test_an_upload_that_cannot_be_recorded_can_be_tried_again(ann, monkeypatch):
    def full(*_):
        raise InputError("workspace", "it is full", "Make room")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="full"):
        patch.setattr(ann.workspace.database, "change", full)
        upload(ann)
    (file,) = ann.workspace.folder.glob("*/*/study.toml")
    assert ann.add(file) in ann.titles


def test_a_backup_unpacks_to_the_same_workspace_without_its_logins(ann, command, tmp_path):
    key, accounts = upload(ann), Accounts(ann.workspace)
    accounts.add("ann", PASSWORD)
    token = accounts.log_in("ann")
    ann.save_record(key, "calibration", "Upper river", {"cmax": 120})
    out = tmp_path / "backup.zip"
    assert command("workspace", "backup", "--workspace", ann.workspace.folder, "--out", out)[0] == 0
    rain = ann.open(key).estimate()["rain"]
    shutil.rmtree(ann.workspace.folder)
    with zipfile.ZipFile(out) as archive:
        archive.extractall(tmp_path / "restored")
    restored = Catalogue(workspace=Workspace(tmp_path / "restored")).for_user(User("ann"))
    assert restored.records(key, "calibration") == {"Upper river": {"cmax": 120}}
    assert restored.open(key).estimate()["rain"].equals(rain)
    accounts = Accounts(restored.workspace)
    assert (accounts.is_password("ann", PASSWORD), accounts.user_of(token)) == (True, None)


def test_a_newer_or_damaged_workspace_is_refused_and_left_alone(ann):
    ann.save_record("demo", "view", "kept", 1)
    file = ann.workspace.database.path
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("PRAGMA user_version = 2")
    for content, words in ((file.read_bytes(), "format 2"), (b"not a database" * 99, "Restore a backup")):
        file.write_bytes(content)
        with pytest.raises(InputError, match=words):
            ann.save_record("demo", "view", "new", 2)
        assert file.read_bytes() == content


@pytest.mark.parametrize("is_shared", [False, True])
def test_nobody_else_changes_a_study(lab, ann, is_shared):
    key, other = upload(ann), lab.for_user(User("other"))
    ann.save_record(key, "calibration", "fit", 1)
    ann.save_record(key, "view", "storm", 2)
    ann.share(key, is_shared)
    for change in (
        lambda: other.delete(key),
        lambda: other.share(key, not is_shared),
        lambda: other.save_record(key, "calibration", "fit", 9),
        lambda: other.delete_record(key, "calibration", "fit"),
        lambda: other.delete_record(key, "view", "storm"),
    ):
        with pytest.raises(InputError, match="not change it" if is_shared else "no study"):
            change()
    if is_shared:
        other.save_record(key, "view", "storm", "my own")
        assert other.records(key, "calibration") == {"fit": 1}
    assert (key in other.titles, ann.stored(key).is_shared) == (is_shared, is_shared)
    assert (ann.records(key, "calibration"), ann.records(key, "view")) == ({"fit": 1}, {"storm": 2})


def test_a_viewer_adds_nothing_and_views_of_a_sample_are_private(lab, ann):
    viewer = lab.for_user(User("guest", is_viewer=True))
    with pytest.raises(InputError, match="not change it"):
        upload(viewer)
    ann.save_record("demo", "view", "mine", 1)
    assert viewer.records("demo", "view") == {}


def test_a_study_can_be_handed_over_and_deleted(lab, ann, command):
    key, heir, flag = upload(ann), lab.for_user(User("heir")), ("--workspace", ann.workspace.folder)
    ann.save_record(key, "view", "storm", 1)
    Accounts(lab.workspace).add("heir", None)
    assert command("workspace", "give", key, "heir", *flag)[0] == 0
    assert f"{key}  heir  private" in command("workspace", "list", *flag)[1]
    assert (key in ann.titles, heir.records(key, "view")) == (False, {"storm": 1})
    heir.delete(key)
    assert not list(lab.workspace.folder.rglob("*.toml"))


def test_only_forgotten_uploads_are_swept_away(ann, monkeypatch):
    key, forgotten = upload(ann), ann.new_folder()
    ann.workspace.sweep()
    assert forgotten.exists()
    monkeypatch.setattr("rainspread_dashboard.state.workspace._SECONDS_THAT_SCRATCH_IS_KEPT", -1)
    ann.workspace.sweep()
    assert (forgotten.exists(), ann.stored(key).file.exists()) == (False, True)
