"""The worked examples run, print about what their pages show, and bear out what their pages say."""

import re
import runpy

import pytest

from support.made import REPOSITORY

DOCS = REPOSITORY / "docs"
NUMBER = re.compile(r"-?\d+\.?\d*")


def worked(name, folder, data):
    page = DOCS / f"example-{name}.md"
    shown = page.read_text("utf-8")
    text, names = runpy.run_path(str(DOCS / "examples.py"))["run"](page, folder, data)
    now, then = ([float(number) for number in NUMBER.findall(one)] for one in (text, shown))
    assert now == pytest.approx(then, rel=0.1, abs=0.02), "Run `make examples`, and reread the page"
    assert {path.name for path in folder.glob("*.png")} == set(re.findall(r"images/(.+\.png)", shown))
    return names


def test_which_correction_to_trust_in_gothenburg(tmp_path, data):
    names = worked("gothenburg", tmp_path, data)
    shares, spreads = names["shares"], names["spreads"]
    assert shares.index[0] == "auto" and shares.loc["auto", "high"] < 1
    assert (shares.loc[["uniform", "piecewise", "curve"], "value"] > 1).all()
    assert spreads.loc["real", "inside_90"] < spreads.loc["conditioned", "inside_90"] < 0.9


def test_the_ahr_flood_from_files_to_briefing(tmp_path, data):
    names = worked("ahr", tmp_path, data)
    peaks = names["peak_flows"]
    assert peaks.loc["08:50", "95 %"] < peaks.loc["08:50", "measured"]
    assert (peaks["median"] < peaks["measured"]).all()
    assert (peaks["chance of 100-year flood, %"].iloc[1:] >= 20).all()
    assert names["simulated"]["flow"].max("time").median() < peaks["measured"].max() / 2
    assert "the rule says act" in (tmp_path / "ahr.html").read_text("utf-8")


def test_a_script_brings_its_own_river_model(tmp_path, data):
    assert max(worked("own-model", tmp_path, data)["results"].values()) < 0.5
