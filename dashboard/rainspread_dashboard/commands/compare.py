"""`rainspread compare`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from rainspread import open_study
from rainspread.model.notes import counted
from rainspread_dashboard.commands import shared

_COLUMNS = {
    "estimates": {
        "rmse_mm": "RMSE, mm",
        "share_of_radar": "of raw radar's",
        "mae_mm": "MAE, mm",
        "bias_mm": "bias, mm",
    },
    "ensembles": {"crps_mm": "CRPS, mm", "inside_90": "in the 90 % band", "width_90_mm": "its width, mm"},
}
_WIDTH = 23


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "period", "step")
    parser.add_argument(
        "--split",
        nargs="?",
        const="",
        metavar="TIME",
        help="Fit up to TIME and score after it. Without a time, each part has half the wet readings.",
    )
    shared.add_json(parser)


def run(arguments: Namespace) -> None:
    split = {} if arguments.split is None else {"validation": "split", "split_at": arguments.split}
    ranked = open_study(arguments.study).compare(**split | shared.settings_of(arguments))
    if arguments.json:
        return shared.print_json(ranked)
    shared.print_notes(ranked["notes"])
    return print("\n\n".join("\n".join(_lines(name, ranked[name])) for name in _COLUMNS))


def _lines(name: str, ranking: dict[str, Any]) -> Iterator[str]:
    after = f" after {ranking['fitted_until']}" if ranking["fitted_until"] else ""
    yield (
        f"{name.capitalize()} at {counted(ranking['gauges'], 'gauge')} left out: "
        f"{counted(ranking['wet_pairs'], 'wet pair')}{after}; 90 % intervals from resampled {ranking['resampled']}"
    )
    yield f"  {'':<14}" + "".join(f"{title:<{_WIDTH}}" for title in _COLUMNS[name].values()).rstrip()
    for method, scores in ranking["methods"].items():
        yield (
            f"  {method:<14}"
            + "".join(f"{_shown(**scores[key]):<{_WIDTH}}" for key in _COLUMNS[name]).rstrip()
        )


def _shown(value: float | None, low: float | None, high: float | None) -> str:
    if value is None:
        return "undefined"
    return f"{value:.2f}" + ("" if low is None else f" ({low:.2f}, {high:.2f})")
