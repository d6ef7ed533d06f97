"""`rainspread storms`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from rainspread import open_study
from rainspread.model.notes import counted
from rainspread_dashboard.commands import shared

_MOST_PRINTED = 20


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period")
    area = parser.add_mutually_exclusive_group()
    area.add_argument("--catchment", metavar="NAME", help="Rank for this catchment; the first by default.")
    area.add_argument("--grid", action="store_true", help="Rank for all that the radar covers.")
    shared.add_json(parser)


def run(arguments: Namespace) -> None:
    study, settings = open_study(arguments.study), shared.settings_of(arguments)
    found = study.storms(**{"catchment": arguments.catchment, "grid": arguments.grid} | settings)
    if arguments.json:
        return shared.print_json(found)
    shared.print_notes(found["notes"])
    return print("\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    storms = found["storms"]
    yield f"{found['area']}: {counted(len(storms), 'storm')} in {found['rain']}, times in UTC"
    if storms:
        yield f"{'start':<18}{'end':<18}{'mm':>7}{'peak mm/h':>11}{'peak m3/s':>11}  --period"
    for storm in storms[:_MOST_PRINTED]:
        flow = "-" if storm["peak_flow_m3s"] is None else f"{storm['peak_flow_m3s']:.4g}"
        rain = f"{storm['total_mm']:>7.1f}{storm['peak_mm_h']:>11.1f}"
        yield f"{storm['start']:<18}{storm['end']:<18}{rain}{flow:>11}  {storm['period']}"
    if len(storms) > _MOST_PRINTED:
        yield f"--json lists the other {len(storms) - _MOST_PRINTED}."
