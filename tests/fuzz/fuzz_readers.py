"""Damages sample files and reads them: `python tests/fuzz/fuzz_readers.py [SECONDS] [SEED]`. Not run by CI.

A reader may give a result or an `InputError`. Any other exception, or a slow read, is a finding, and its file
is kept. With RAINSPREAD_DATA, the agencies' small files are damaged too.
"""

import io
import json
import os
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import pandas as pd

from rainspread import InputError, inspect_file

TEMPLATES = Path(__file__).parents[2] / "data_samples" / "templates"
SLOW_SECONDS = 10
PIECES = [
    *(bytes([mark]) for mark in b",;\t|\"' \n\r#.:-/+\0\xff("),
    *b"24:00 1e99 -999 NaN T 0000 9999-12-31 1800-01-01 13/13/13 +25:00 99999999999999999999 time station lon lat".split(),
    *b"year month day hour unit mm/h (in) Total value parameter tz_cd flow_m3s head_m rain_mm 45444.5 12:05".split(),
    *b"null [] {} doy valid 14:00-15:00 Europe/Paris".split(),
    "²".encode(), "٣".encode(), b"\r\n\r\n", b"\x7f\xff\xff\xff", b"\xff\xff\xff\xff",
]  # fmt: skip
MADE = {
    "parts.csv": "year;month;day;hour;Rain (mm)\n2024;6;1;1;0,5\n2024;6;1;2;1,5\n2024;6;1;3;0\n",
    "tips.txt": "time\n"
    + "".join(f"21/06/2024 12:{m:02}:{m * 7 % 60:02}\n" for m in (1, 2, 5, 6, 20, 21, 40)),
    "running.csv": "date,time,cumulative rain (mm)\n"
    + "".join(f"2024-10-27,{h:02}:30,{h // 2 % 5}\n" for h in range(14)),
    "usgs.rdb": "#\nagency_cd\tsite_no\tdatetime\ttz_cd\t1_00045\t2_00060\n5s\t15s\t20d\t6s\t14n\t14n\n"
    + "".join(f"USGS\t0123\t2024-06-01 0{h}:00\tEDT\t0.1{h}\t5\n" for h in range(5)),
    "well.csv": "date,head_m,rain_mm\n" + "".join(f"2024-06-0{day},11.{day},{day}\n" for day in range(1, 7)),
    "202406011200.asc": "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 50\ncellsize 0.1\nNODATA_value -1\n0 1 2\n-1 4 5\n",
}
KEYS = [{}, {}, {}, {"timezone": "Europe/Berlin"}]


def samples():
    found = {
        path.name: path.read_bytes() for path in TEMPLATES.iterdir() if path.suffix in (".csv", ".geojson")
    }
    found |= {name: text.encode() for name, text in MADE.items()}
    pd.read_csv(TEMPLATES / "gauges_wide.csv", parse_dates=["time"]).to_excel(
        book := io.BytesIO(), index=False
    )
    found["book.xlsx"] = book.getvalue()
    formats = Path(os.environ.get("RAINSPREAD_DATA", "no data"), "formats")
    found |= {
        path.name: path.read_bytes()
        for name in ("nimrod/*", "mdv/*ppi*", "gauge_dwd/*.zip")
        for path in formats.glob(name)
    }
    for path in formats.glob("gauge_*/*.[ctr]*"):
        found[path.name] = b"".join(path.read_bytes().splitlines(keepends=True)[:45])
    return found


def damaged(content, chance):
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        at, lines = chance.randrange(len(content) + 1), content.splitlines(keepends=True) or [b""]
        line, words = chance.randrange(len(lines)), re.findall(rb"[\w.:-]+", content[:3000]) or [b"0"]
        content = chance.choice(
            [
                content[:at],
                content[:at] + chance.choice(PIECES) + content[at:],
                content[:at] + (piece := chance.choice(PIECES)) + content[at + len(piece) :],
                content[:at] + chance.randbytes(1) + content[at + 1 :],
                content[:at] + content[at + chance.randrange(1, 30) :],
                content.replace(chance.choice(words), chance.choice([b"", *PIECES]), chance.choice([1, -1])),
                b"".join(lines[:line] + lines[line + chance.randrange(1, 30) :]),
                b"".join([*lines[:line], chance.choice(lines), *lines[line:]]),
            ]
        )
    return content


def main(seconds=60.0, seed=0.0):
    chance, known, seen, runs = random.Random(seed), samples(), set(), 0
    folder, deadline = Path(tempfile.mkdtemp(prefix="rainspread-fuzz-")), time.monotonic() + seconds
    warnings.simplefilter("ignore")
    while time.monotonic() < deadline:
        name, runs, finding = chance.choice(sorted(known)), runs + 1, None
        (path := folder / f"run{runs}-{name}").write_bytes(damaged(known[name], chance))
        keys = {"crs": "EPSG:4326"} if name.endswith(".asc") else chance.choice(KEYS)
        start = time.process_time()
        try:
            json.dumps(inspect_file(path, **keys), allow_nan=False)
        except InputError:
            pass
        except Exception as error:
            ours = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "rainspread" in frame.filename
            ]
            finding = f"{type(error).__name__} at " + "".join(
                f"{Path(f.filename).name}:{f.lineno}" for f in ours[-1:]
            )
        if time.process_time() - start > SLOW_SECONDS:
            finding = f"slow on {name}"
        if finding and finding not in seen:
            seen.add(finding)
            print(f"{finding}: {path} {keys}", flush=True)
        else:
            path.unlink()
    print(f"{runs:,} files, {len(seen)} findings")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
