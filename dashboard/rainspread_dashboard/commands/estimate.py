"""`rainspread estimate`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread.estimate import ESTIMATORS
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "step")
    shared.add_method(parser, ESTIMATORS)
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    study, settings = open_study(arguments.study), shared.settings_of(arguments)
    result = study.estimate(method=arguments.method, out=arguments.out, **settings)
    shared.print_written(result, arguments.out)
    for line in result.attrs["fitted"].splitlines():
        print(f"  {line}")
