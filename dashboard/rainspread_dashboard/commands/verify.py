"""`rainspread verify`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread_dashboard.commands import shared
from rainspread_dashboard.commands.gauge_scores import gauge_score_lines


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "step", "members", "seed", "threshold")
    shared.add_json(parser)


def run(arguments: Namespace) -> None:
    scores = open_study(arguments.study).verify(**shared.settings_of(arguments))
    if arguments.json:
        shared.print_json(scores)
    else:
        shared.print_notes(scores["notes"])
        print("\n".join(gauge_score_lines(scores)))
