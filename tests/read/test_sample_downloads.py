"""Downloads, from a server on this machine only."""

import csv
import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from rainspread import InputError
from rainspread.read.files import samples


@pytest.fixture
def published(tmp_path, monkeypatch):
    (tmp_path / "rain.nc").write_bytes(b"rain")
    monkeypatch.delenv("RAINSPREAD_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(samples, "user_cache_path", lambda name: tmp_path / "cache")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        entry = {
            "url": f"http://127.0.0.1:{server.server_port}/rain.nc",
            "sha256": hashlib.sha256(b"rain").hexdigest(),
        }
        monkeypatch.setattr(samples, "_downloads", lambda: {"town/rain.nc": entry})
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield tmp_path / "rain.nc"
        server.shutdown()


def test_a_sample_is_downloaded_once(published):
    assert samples.sample_file("town/rain.nc").read_bytes() == b"rain"
    published.unlink()
    assert samples.sample_file("town/rain.nc").read_bytes() == b"rain"


def test_a_wrong_checksum_is_refused_and_nothing_is_kept(published):
    published.write_bytes(b"snow")
    with pytest.raises(InputError, match="wrong checksum"):
        samples.sample_file("town/rain.nc")
    assert not list(published.parent.glob("cache/**/*.nc"))


def test_a_failed_download_names_the_way_round_it(published):
    published.unlink()
    with pytest.raises(InputError, match="RAINSPREAD_DATA"):
        samples.sample_file("town/rain.nc")


def test_addresses_and_checksums_are_those_of_the_real_files(data):
    rows = list(csv.reader((data / "sources.tsv").read_text().splitlines(), delimiter="\t"))
    for name, entry in samples._downloads().items():
        assert hashlib.sha256((data / name).read_bytes()).hexdigest() == entry["sha256"]
        _, *source = next(row for row in rows if row[0] == name)
        assert all(part.removeprefix("https://github.com/") in entry["url"] for part in source[:3])
