"""Cut-off, empty, wrong and oversized files are refused in words, and harm nothing."""

import gzip
import io
import tarfile
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest

from rainspread import InputError, inspect_file
from rainspread.read import limits
from support.files import cf_grid, saved
from support.made import TEMPLATES


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


RADAR, TABLE = ((TEMPLATES / name).read_bytes() for name in ("radar.nc", "gauges_wide.csv"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (RADAR[: len(RADAR) // 2], "copied whole"),
        (gzip.compress(RADAR)[:2000], "copied whole"),
        (zipped({"a.nc": RADAR})[:3000], "copied whole"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "known format"),
        (b"<!DOCTYPE html><html><body>404</body></html>", "known format"),
        (b"Dear colleague,\nhere are the data.", "no rows"),
        (b"time,A,007\n", "no rows"),
        (b"a,b\n1,2\n3,4", "neither a column of times"),
        (zipped({"../out.csv": TABLE}), "outside its folder"),
        (zipped({"/out.csv": TABLE}), "outside its folder"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d.csv": TABLE})})})}), "nested"),
        (zipped({}), "no data files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        inspect_file(saved(tmp_path / "in", content, "data"))
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "data"]


def test_a_classic_netcdf_file_that_is_cut_off_is_not_read_as_dry(tmp_path):
    cf_grid(np.ones((5, 30, 30))).to_netcdf(
        path := tmp_path / "a.nc", format="NETCDF3_CLASSIC", engine="netcdf4"
    )
    for kept in (0.5, 0.97):
        with pytest.raises(InputError, match="cut off"):
            inspect_file(saved(tmp_path, path.read_bytes()[: int(kept * path.stat().st_size)], "b.nc"))


def test_links_to_other_files_are_not_followed(tmp_path):
    other = saved(tmp_path, RADAR, "other.nc")
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        link = tarfile.TarInfo("radar.nc")
        link.type, link.linkname = tarfile.SYMTYPE, str(other)
        archive.addfile(link)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["rain"] = h5py.ExternalLink(str(other), "rain_rate")
    for name in ("a.tar", "a.h5"):
        with pytest.raises(InputError, match="never followed"):
            inspect_file(tmp_path / name)


def test_a_grid_of_too_many_cells_is_refused_from_its_header(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for axis in "xy":
            file.createDimension(axis, 200_000)
            file.createVariable(axis, "f4", (axis,))
        file.createVariable("rain", "f4", ("y", "x"), zlib=True)
    claimed = saved(
        tmp_path, "ncols 90000\nnrows 90000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2", "202406011200.asc"
    )
    for path in (tmp_path / "a.nc", claimed):
        with pytest.raises(InputError, match="the limit is"):
            inspect_file(path)


@pytest.mark.parametrize(
    ("limit", "size", "content", "cause"),
    [
        ("TABLE_ROWS", 10, TABLE, "more than 10 rows"),
        ("TABLE_COLUMNS", 4, TABLE, "more than 4 columns"),
        ("TABLE_CELLS", 100, TABLE, "more than 100 cells"),
        ("TABLE_BYTES", 5000, gzip.compress(TABLE * 100), "the limit for such a file"),
        ("ARCHIVE_MEMBERS", 2, zipped(dict.fromkeys("abc", TABLE)), "more than 2 files"),
        ("unpacked_bytes", lambda _: 10**6, zipped({"a": bytes(10**7)}), "unpacks to more than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_past_a_limit(tmp_path, monkeypatch, limit, size, content, cause):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=cause):
        inspect_file(saved(tmp_path, content, "data"))
