"""`rainspread calibrate`."""

import json
from argparse import ArgumentParser, Namespace

import pandas as pd

from rainspread import open_study
from rainspread.water.rivers.calibration import RAIN_SOURCES
from rainspread.write.parameters import parameters_path
from rainspread_dashboard.commands import shared
from rainspread_dashboard.commands.flow import score_words

_OWN = ("period", "validation", "objective", "rain")


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "step")
    parser.add_argument(
        "--period", help="START/END in UTC to fit on. Left out, it ends after two thirds of the floods."
    )
    parser.add_argument(
        "--validation", help="START/END to judge on. Left out, it is all that follows the fit."
    )
    parser.add_argument("--objective", choices=("nse", "kge"), help="The score to raise; nse by default.")
    parser.add_argument(
        "--rain", choices=list(RAIN_SOURCES), help="The rain to fit with; estimate by default."
    )
    shared.add_river_model(parser)
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    own = {name: getattr(arguments, name) for name in _OWN} | {"river_model": arguments.model}
    result = open_study(arguments.study).calibrate(out=arguments.out, **own | shared.settings_of(arguments))
    shared.print_written(result, arguments.out)
    print(f"Wrote {parameters_path(arguments.out)}; name it as a catchment's `parameters` in the study file.")
    for site in result["site"].values:
        for part in ("fit", "validation"):
            scores = {name: float(result[f"{part}_{name}"].sel(site=site)) for name in ("nse", "kge")}
            print(f"{site}, {part}: {score_words(pd.Series(scores))}")
        for check in json.loads(result.attrs["checks"])[site]:
            print(f"  {'yes' if check['passed'] else 'NO ':<4}{check['title']}: {check['found']}")
