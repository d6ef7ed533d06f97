"""Each scan is parsed once, in a process that may die, and the store can be lost without harm."""

import gzip
import os

import numpy as np
import pytest

from rainspread import InputError
from rainspread.read.radar import chunks, index
from rainspread.read.radar.scans import read_radar
from rainspread.read.radar.store import ScanStore, key_of
from rainspread.read.study.file import StudyFile
from support.crashing import aborted, process_id


def radar_of(study_file):
    study = StudyFile.open(study_file)
    return read_radar(study.paths.find(study.spec.radar.files), study.spec.radar)


def test_a_second_reading_opens_no_file(study_file, monkeypatch):
    scans = radar_of(study_file).scans()
    monkeypatch.setattr(index, "_packed_header", lambda *_, **__: pytest.fail("a file was opened"))
    monkeypatch.setattr(chunks, "_packed_rates", lambda *_, **__: pytest.fail("a file was opened"))
    again = radar_of(study_file)
    assert again.scans().identical(scans)
    np.testing.assert_allclose(again.area_means(slice(3, 9)), scans[3:9].mean(("y", "x")), rtol=1e-5)


def test_a_store_keeps_within_its_bound_and_scans_make_room_before_facts(tmp_path):
    store = ScanStore(tmp_path / "store", 1_000_000)
    store.put("facts", key_of("header"), b"small")
    for number in range(60):
        store.put("scans", key_of(number), bytes([number]) * 50_000)
    assert (tmp_path / "store").stat().st_size < 1_100_000
    assert [store.get("scans", key_of(0)), store.get("facts", key_of("header"))] == [None, b"small"]
    assert store.get("scans", key_of(59)) == bytes([59]) * 50_000


@pytest.mark.parametrize(
    "spoil", [lambda old: old[:40], lambda old: bytes(len(old)), lambda old: old.replace(b"rain", b"ruin")]
)
def test_a_spoilt_store_gives_nothing_wrong_and_mends_itself(tmp_path, spoil):
    path = tmp_path / "store"
    ScanStore(path, 10**6).put("scans", b"key", b"rain")
    path.write_bytes(spoil(path.read_bytes()))
    store = ScanStore(path, 10**6)
    assert store.get("scans", b"key") is None
    store.put("scans", b"key", b"rain")
    assert store.get("scans", b"key") == b"rain"


@pytest.mark.slow
def test_a_crash_names_the_file_and_the_next_file_is_read(tmp_path):
    with pytest.raises(InputError, match=r"scan\.grib2: it is damaged"):
        aborted(tmp_path / "scan.grib2")
    assert process_id(tmp_path) != os.getpid()


def test_one_flipped_bit_in_a_real_grib(data, tmp_path, command):
    first = min((data / "sequences" / "mrms").iterdir())
    content = bytearray(gzip.decompress(first.read_bytes()) if first.suffix == ".gz" else first.read_bytes())
    content[162] ^= 8
    (tmp_path / "flipped.grib2").write_bytes(content)
    code, _, error = command("inspect", tmp_path / "flipped.grib2")
    assert (code, "flipped.grib2: it is damaged" in error) == (2, True)
