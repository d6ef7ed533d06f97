"""Freezes what this version stores, beside its surface: `python -m compat.freeze`, run in tests/ at a release."""

import json
import shutil

from compat import surface
from rainspread import __version__
from rainspread.runs.api.base import calibration_digest
from rainspread_dashboard.briefing.deck import Deck
from rainspread_dashboard.pages.table import PAGE_OPTIONS
from rainspread_dashboard.server.accounts import Accounts
from rainspread_dashboard.state.catalogue import Catalogue, User
from rainspread_dashboard.state.view import restore
from rainspread_dashboard.state.workspace import Workspace
from support.made import TEMPLATES

FILES = ("study.toml", "radar.nc", "gauges_long.csv", "stations.csv", "outline.geojson", "series.csv")


def freeze(folder):
    folder.mkdir()
    (folder / "surface.json").write_text(json.dumps(sorted(surface.current()), indent=0))
    workspace = Workspace(folder / "workspace")
    for name in ("ann", "bob"):
        Accounts(workspace).add(name, f"{name}-throwaway-1", is_viewer=name == "bob")
    catalogue = Catalogue(workspace=workspace).for_user(User("ann"))
    upload = catalogue.new_folder()
    for name in FILES:
        shutil.copy(TEMPLATES / name, upload)
    key = catalogue.add(upload / "study.toml")

    catalogue.open(key).calibrate(step="5min", calibration={"runs": 1000}, out=folder / "fit.nc")
    (folder / "fit.nc").unlink()
    parameters = (folder / "fit.parameters.json").read_text()
    catalogue.save_record(key, "calibration", "June", {"river_model": "pdm", "parameters": parameters})
    fitted = {"page": "water", "view.tab": "calibration", "kept_calibration": calibration_digest(parameters)}
    overview, fit = (restore({"study": key} | query, catalogue, PAGE_OPTIONS)[0] for query in ({}, fitted))
    catalogue.save_record(key, "view", "June storm", {"link": overview.link()})
    deck = Deck().pinned(overview, "What fell in June", "").pinned(fit, "The fit", "")
    deck.store(catalogue, key)
    links = overview.link(), fit.link(), f"{overview.link()}&deck={deck.packed()}"
    (folder / "links.txt").write_text("".join(f"http://localhost:5006/{link}\n" for link in links))


if __name__ == "__main__":
    freeze(surface.RELEASES / __version__)
