"""Runs the worked examples, and renews their printed results and pictures: `python docs/examples.py [PAGE...]`.

RAINSPREAD_DATA must name the folder of real data.
"""

import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import matplotlib

from rainspread_dashboard import cli

DOCS = Path(__file__).resolve().parent
PAGES = sorted(DOCS.glob("example-*.md"))
AHR_FILES = ("RW_gauge.nc", "Altenahr_shape.csv", "hbv_input_data_10420.csv.zip")
ONLY_PARSED = ("calibrate", "serve")  # one takes minutes, and the other never ends
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.S | re.M)


def run(page: Path, folder: Path, data: Path) -> tuple[str, dict[str, Any]]:
    """Runs a page in `folder`. Gives its text with what each block now prints, and the names that it made."""
    names: dict[str, Any] = {"__name__": "example"}

    def with_output(block: re.Match[str]) -> str:
        language, code, shown = block.groups()
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, page.name, "exec"), names) if language == "python" else _run_commands(code)
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"```{language}\n{code}```\n" + (f"\n```text\n{output}```\n" if shown else "")

    matplotlib.use("agg")
    (folder / "ahr-files").mkdir()
    for name in AHR_FILES:
        shutil.copy(data / "ahr" / name, folder / "ahr-files")
    with chdir(folder):
        return BLOCK.sub(with_output, page.read_text("utf-8")), names


def _run_commands(code: str) -> None:
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)[1:]
        if words[0] in ONLY_PARSED:
            cli._parser(words[0]).parse_args(words)
        elif cli.main(words):
            raise RuntimeError(f"This failed: {line}")


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or PAGES):
        with tempfile.TemporaryDirectory() as scratch:
            text, _ = run(path.resolve(), Path(scratch), Path(os.environ["RAINSPREAD_DATA"]).resolve())
            path.write_text(text, "utf-8")
            for picture in Path(scratch).glob("*.png"):
                shutil.copy(picture, DOCS / "images")
