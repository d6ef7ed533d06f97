"""`rainspread flow`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "origin", "lead", "step", "members", "seed")
    shared.add_out(parser)
    parser.epilog = (
        "With --origin the result is a forecast from that time; without it, it is for the rain that fell."
    )


def run(arguments: Namespace) -> None:
    flows = open_study(arguments.study).flow(out=arguments.out, **shared.settings_of(arguments))
    shared.print_written(flows, arguments.out)
