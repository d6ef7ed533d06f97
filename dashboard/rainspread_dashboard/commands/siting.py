"""`rainspread siting`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rainspread import open_study
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "step")
    parser.add_argument("--catchment", help="Its name; the first by default.")
    parser.add_argument("--gauges", type=int, default=3, help="How many to site; 3 by default.")
    parser.add_argument(
        "--out", type=Path, metavar="F.nc", help="Also write the map of what one gauge would gain."
    )


def run(arguments: Namespace) -> None:
    own = {name: getattr(arguments, name) for name in ("catchment", "gauges", "out")}
    found = open_study(arguments.study).siting(**own | shared.settings_of(arguments))
    shared.print_notes(found.attrs["notes"].splitlines())
    print(
        f"{found.attrs['catchment']}: longitude, latitude, and the share of its rain's variance removed so far"
    )
    print(found.attrs["sites"])
