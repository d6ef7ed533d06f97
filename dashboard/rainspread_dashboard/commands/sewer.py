"""`rainspread sewer`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread_dashboard.commands import flow, shared


def configure(parser: ArgumentParser) -> None:
    flow.configure(parser)


def run(arguments: Namespace) -> None:
    result = open_study(arguments.study).sewer(out=arguments.out, **shared.settings_of(arguments))
    shared.print_written(result, arguments.out)
