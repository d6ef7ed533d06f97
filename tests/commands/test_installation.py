"""The package as users get it, run outside the checkout. Its dependencies are borrowed from this environment."""

import os
import subprocess
import sys
import sysconfig
import urllib.request

import pytest

from support.browser import served
from support.made import REPOSITORY

pytestmark = pytest.mark.slow

PIP = [sys.executable, "-m", "pip", "--quiet"]
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_commands_and_the_dashboard(tmp_path, route):
    if route == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, REPOSITORY], check=True)
    elif not (REPOSITORY / ".git").exists():
        pytest.skip("this copy of the source is not a git repository")
    source = next(tmp_path.glob("*.whl")) if route == "wheel" else f"git+{REPOSITORY.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path / "site", source], check=True)
    # Without `site`, the checkout's own editable install cannot be found.
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])}
    command = [sys.executable, "-S", str(tmp_path / "site" / "bin" / "rainspread")]
    study = tmp_path / "site" / "rainspread" / "_data_samples" / "templates" / "study.toml"
    subprocess.run(
        [*command, "estimate", study, "--out", "rain.nc"], check=True, cwd=tmp_path, env=os.environ | env
    )
    assert (tmp_path / "rain.nc").stat().st_size > 1000
    with served(study, command=command, env=env, cwd=tmp_path) as server:
        with fetch(server.url) as page:
            assert b"Rainspread" in page.read()
        with fetch(server.url + "manual/rivers.md") as page:
            assert b'<h2 id="calibration">' in page.read()
        assert "Traceback" not in server.log()
