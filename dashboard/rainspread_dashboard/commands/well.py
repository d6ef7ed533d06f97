"""`rainspread well`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "well", "recharge", "members", "seed")
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    result = open_study(arguments.study).well(out=arguments.out, **shared.settings_of(arguments))
    shared.print_written(result, arguments.out)
    for part in ("fit", "validation"):
        print(f"NSE of the {part}: {result.attrs[f'{part}_nse']:.3f}".replace("nan", "undefined"))
