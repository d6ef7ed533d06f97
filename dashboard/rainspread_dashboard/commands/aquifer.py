"""`rainspread aquifer`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread_dashboard.commands import shared
from rainspread_dashboard.commands.flow import add_past_or_forecast


def configure(parser: ArgumentParser) -> None:
    add_past_or_forecast(parser)
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    result = open_study(arguments.study).aquifer(out=arguments.out, **shared.settings_of(arguments))
    shared.print_written(result, arguments.out)
