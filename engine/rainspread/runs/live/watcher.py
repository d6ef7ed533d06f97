"""A study that follows its folder. Readers only ever get a set of files that has been seen to load."""

import logging
import shutil
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, listed
from rainspread.model.observations import Observations
from rainspread.read.radar.scans import join_scans, open_scan_files
from rainspread.read.study.file import StudyFile
from rainspread.runs.live.snapshot import Snapshot, State, whole_rows
from rainspread.runs.stages import inputs
from rainspread.runs.study import Study, start_run

_SECONDS_BETWEEN_LOOKS = 0.2
_SECONDS_BETWEEN_REMINDERS = 20.0
_SECONDS_TO_SETTLE = 2.0
_COPIES_KEPT = 5
_MOST_TRIES = 10
_log = logging.getLogger("rainspread")


@dataclass(frozen=True)
class _Version:
    state: State
    path: Path
    """The file itself or, for a table that is still growing, a copy of its whole rows."""
    is_cut: bool = False


class Watcher:
    """It looks, rather than waits to be told, since a network disk tells nothing."""

    def __init__(self, study_file: Path, *, kind: type[Snapshot] = Snapshot) -> None:
        self.path, self._kind = study_file.absolute(), kind
        self.step: pd.Timedelta | None = None
        """Between scans, if the study has radar."""
        self.version = 0
        """Goes up whenever `study()` or `fault` changes."""
        self.fault: InputError | None = None
        """Why the folder, as it is now, cannot be used. The last good state then stands."""
        self._snapshot: Snapshot | None = None
        self._used: dict[Path, _Version] = {}
        self._seen: dict[Path, State] | None = None
        self._faulty: dict[Path, State] = {}
        self._tried: object = None
        self._listeners: list[Callable[[], None]] = []
        self._scratch = tempfile.TemporaryDirectory(prefix="rainspread-live-")
        self._copies: dict[Path, deque[_Version]] = {}
        self.options()

    def study(self) -> Study:
        if self._snapshot is None:
            raise self.fault or InputError(self.path, "it has not been read yet", "Wait a moment")
        return Study(self._snapshot)

    def now(self) -> pd.Timestamp:
        """What the data's age is counted to."""
        return pd.Timestamp.now("UTC").tz_localize(None)

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Called from the watcher's thread at each change, and now and then without one. Gives a way to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @contextmanager
    def following(self) -> Iterator[None]:
        stop = threading.Event()
        thread = threading.Thread(target=self._follow, args=[stop], name="rainspread-watch", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join(5)
            self._scratch.cleanup()

    def options(self) -> bool:
        """Take in what has arrived, and say whether anything changed."""
        before, fault_before = self._snapshot, str(self.fault)
        try:
            self._take_in()
        except InputError as error:
            self.fault = error
        except Exception as error:
            self.fault = InputError(
                self.path, f"its folder cannot be read ({type(error).__name__})", "See the log"
            )
            if str(self.fault) != fault_before:
                _log.exception("The watched folder cannot be read")
        changed = self._snapshot is not before or str(self.fault) != fault_before
        self.version += changed
        return changed

    def _follow(self, stop: threading.Event) -> None:
        told, pause = time.monotonic(), _SECONDS_BETWEEN_LOOKS
        while not stop.wait(pause):
            started = time.monotonic()
            changed = self.options()
            # A folder of many thousand files is looked at less often, so that looking takes a tenth of a core.
            pause = max(0 if changed else 10 * (time.monotonic() - started), _SECONDS_BETWEEN_LOOKS)
            if changed or started - told > _SECONDS_BETWEEN_REMINDERS:
                told = started
                for listener in list(self._listeners):
                    try:
                        listener()
                    except Exception:
                        _log.exception("A page could not be told of new data")

    def _take_in(self) -> None:
        tried, self._tried = self._tried, None
        bare = self._kind(self.path, StudyFile.open(self.path).spec)
        on_disk = bare.on_disk()
        states = {file: state for files in on_disk.values() for file, state in files.items()}
        seen, self._seen = states if self._seen is None else self._seen, states
        long_ago = time.time_ns() - _SECONDS_TO_SETTLE * 1e9
        settled = {
            file: state for file, state in states.items() if seen.get(file) == state or state[2] < long_ago
        }
        self._tried = bare.spec, settled, states.keys()
        if self._tried == tried:
            return
        self._faulty = {file: state for file, state in self._faulty.items() if states.get(file) == state}
        suspects: list[Path] = []
        faults: list[InputError] = []
        try:
            while True:
                snapshot, used = self._choose(bare, on_disk, settled)
                if self._snapshot and snapshot.identity() == self._snapshot.identity():
                    break
                new = sorted(
                    (file for file in used if used[file] != self._used.get(file)),
                    key=lambda f: used[f].state[1],
                )
                if not (fault := self._fault_of(snapshot, new)):
                    self._snapshot, self._used = snapshot, used
                    break
                faults.append(fault)
                named = [file for file in used if fault.source.startswith((str(file), str(used[file].path)))]
                blamed = next(
                    (file for file in named or new[::-1] if file in states and file not in suspects), None
                )
                if blamed is None or len(suspects) >= _MOST_TRIES:
                    raise faults[0]
                suspects.append(blamed)
                self._faulty[blamed] = states[blamed]
        except InputError:
            for file in suspects:  # leaving them out did not help, so they may be sound
                del self._faulty[file]
            raise
        self.fault = None

    def _choose(
        self, bare: Snapshot, on_disk: dict[str, dict[Path, State]], settled: dict[Path, State]
    ) -> tuple[Snapshot, dict[Path, _Version]]:
        used: dict[Path, _Version] = {}
        files, left_out = {}, set(self._faulty)
        for pattern, found in on_disk.items():
            earlier = self._snapshot.files.get(pattern, ()) if self._snapshot else ()
            # A table that is gone, perhaps only while it is replaced, lives on in its copy.
            lost = (
                []
                if found
                else [file for file, v in self._used.items() if v.path != file and v.path in earlier]
            )
            left_out.update(lost)
            for file in (*found, *lost):
                last = self._used.get(file)
                if file in settled and file not in self._faulty:
                    is_table = bare.grows_by_rows(pattern, file)
                    used[file] = (
                        self._copy(file, settled[file]) if is_table else _Version(settled[file], file)
                    )
                elif last and (last.path != file or file not in self._faulty):
                    used[file] = last
            files[pattern] = tuple(used[file].path for file in (*found, *lost) if file in used)
        texts = {
            "Waiting for a readable version of {}.": sorted(file.name for file in left_out),
            "The last line of {} is not finished, and is left out.": [f.name for f in used if used[f].is_cut],
        }
        notes = tuple(Note("gap", text.format(listed(names))) for text, names in texts.items() if names)
        states = repr([(str(file), version.state) for file, version in used.items()])
        return replace(bare, files=files, states=states, notes=notes), used

    def _copy(self, file: Path, state: State) -> _Version:
        copies = self._copies.setdefault(file, deque())
        if not copies or copies[-1].state != state:
            content = file.read_bytes()
            copy = Path(tempfile.mkdtemp(dir=self._scratch.name)) / file.name
            kept = copy.write_bytes(whole_rows(content))
            copies.append(_Version(state, copy, is_cut=bool(content[kept:].strip())))
            if len(copies) > _COPIES_KEPT:
                copies.remove(old := next(one for one in copies if one != self._used.get(file)))
                shutil.rmtree(old.path.parent, ignore_errors=True)
        return copies[-1]

    def _fault_of(self, snapshot: Snapshot, new: list[Path]) -> InputError | None:
        try:
            study = Study(snapshot)
            observed = start_run(study, study.settings)[inputs.observations]
            self.step = observed.radar.step if observed.radar else None
        except InputError as error:
            return error
        except Exception as error:  # libraries meet half a file with all kinds of fault
            return InputError(
                self.path, f"a file cannot be read ({type(error).__name__})", "Check the newest files"
            )
        faults = (
            _fault_in_scans(snapshot, observed, file)
            for file in (new if self._snapshot else new[-_MOST_TRIES:])
        )
        return next(filter(None, faults), None)


def _fault_in_scans(snapshot: Snapshot, observed: Observations, file: Path) -> InputError | None:
    """Loading reads only headers, and half a file may have a whole header."""
    if not ((spec := snapshot.spec.radar) and observed.radar and file in snapshot.paths.find(spec.files)):
        return None
    try:
        record = join_scans(
            *open_scan_files([file], spec), spec.model_copy(update={"step": observed.radar.step})
        )
    except InputError:
        return None  # the study as a whole has passed it over
    try:
        record.scans(record.times[-1])
    except Exception:
        return InputError(file, "its scans cannot be read", "Let it arrive whole")
    return None
