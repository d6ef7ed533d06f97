"""`rainspread delineate`."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rainspread import delineate
from rainspread_dashboard.commands.shared import add_out, print_notes


def configure(parser: ArgumentParser) -> None:
    # Or an outlet west of Greenwich, such as -3.2,55.9, would be taken for a flag.
    parser._negative_number_matcher = re.compile(r"-[\d.]")
    parser.add_argument(
        "terrain", type=Path, metavar="TERRAIN", help="a grid of elevations or flow directions"
    )
    parser.add_argument("--outlet", required=True, metavar="LON,LAT", help="A place on or near the river.")
    parser.add_argument(
        "--area-km2", type=float, metavar="A", help="Its known area, to choose among streams."
    )
    parser.add_argument("--crs", help="The grid's projection, if the file does not name it.")
    parser.add_argument("--name", help="What to call the catchment; by default, as the file is called.")
    add_out(parser, "F.geojson", "GeoJSON")


def run(arguments: Namespace) -> None:
    own = {name: getattr(arguments, name) for name in ("outlet", "area_km2", "crs", "name", "out")}
    found = delineate(arguments.terrain, **own)
    print_notes(map(str, found.notes))
    lon, lat = found.outlet
    print(
        f"Wrote {arguments.out}: {found.area_km2:,.1f} km², "
        f"draining to {lon:.4f},{lat:.4f}, which is {found.moved_km:.1f} km from the given place"
    )
