"""`rainspread budget`."""

import math
from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread.runs.stages.budget import SOURCES
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "origin", "lead", "step", "members", "seed")
    parser.add_argument(
        "--survival",
        action="store_true",
        help="Also print how much of the rain's spread survives in sewer, river and aquifer.",
    )
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    study, settings = open_study(arguments.study), shared.settings_of(arguments)
    result = study.budget(out=arguments.out, **settings)
    survival = study.survival(**settings)["ratio"].items() if arguments.survival else ()
    variance = (result["share"] * result["spread"] ** 2).sum("time")
    shared.print_written(result, arguments.out)
    for site in variance["site"].values:
        own = variance.sel(site=site).to_series()
        shares = ", ".join(
            f"{SOURCES[name].lower()} {share:.0%}" for name, share in (own / own.sum()).items()
        )
        print(f"{site}, over all lead times: {shares if own.sum() else 'the members do not differ'}")
    for (system, outcome), ratio in survival:
        print(
            f"{outcome}, {system}: "
            + ("no spread" if math.isnan(ratio) else f"{ratio:.2f} times the rain's spread")
        )
