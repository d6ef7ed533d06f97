"""`rainspread ensemble`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread.ensemble import ERROR_MODELS
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "step", "members", "seed", "layout")
    shared.add_method(parser, ERROR_MODELS)
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    study, settings = open_study(arguments.study), shared.settings_of(arguments)
    shared.print_written(
        study.ensemble(method=arguments.method, out=arguments.out, **settings), arguments.out
    )
