"""`rainspread check`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from rainspread import open_study
from rainspread.model.notes import counted
from rainspread.prepare.clock_offset import ClockOffset
from rainspread.prepare.displacement import shift_words
from rainspread_dashboard.commands import shared
from rainspread_dashboard.commands.findings import print_findings


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "step")
    shared.add_json(parser)
    parser.epilog = (
        "Flagged readings are left out of every result. In any command,\n"
        "  --set checks.keep=A,B           overrules the flags of gauges A and B\n"
        "  --set checks.drop=C             leaves gauge C out\n"
        "  --set clock_offset_minutes=60   corrects gauges whose stamps are an hour late"
    )


def run(arguments: Namespace) -> None:
    found = open_study(arguments.study).check(**shared.settings_of(arguments))
    if arguments.json:
        return shared.print_json(found)
    print_findings(found["notes"], found["warnings"])
    return print("\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    if "gauges" not in found:
        yield f"{found['study']}: no radar; {counted(len(found['warnings']), 'warning')} on its series"
        return
    yield f"{found['study']}: {counted(found['gauges'], 'gauge')}, {found['gauges_used']} used at a step of {found['step']}"
    yield f"  Storm         {found['storm_type']}, with {found['convective_hours']:g} convective hours"
    if found["correlation"] is None:
        yield "  Alignment     unknown, for want of rain at gauges"
    else:
        offset = ClockOffset(found["clock_offset_minutes"])
        shift = shift_words(found["displacement_east_km"], found["displacement_north_km"])
        yield "  Clock         " + (
            f"the gauges' stamps are {offset.words}" if offset.minutes else "no offset found"
        )
        yield "  Displacement  " + (f"the radar sees a gauge's rain {shift} of it" if shift else "none found")
        yield "  Smoothing     " + (f"{km:g} km helps" if (km := found["smoothing_km"]) else "none needed")
        yield f"  Correlation   {found['correlation']:.2f} in place, {found['correlation_aligned'] or 0:.2f} aligned"
    yield f"  Flagged       {counted(len(found['flagged_gauges']), 'gauge')}"
    for flag in found["flags"]:
        yield f"    {flag['gauge']} ({flag['fault']}{', overruled' if flag['overruled'] else ''}): {flag['reason']}"
