"""`rainspread brief`."""

from argparse import ArgumentParser, Namespace

from rainspread_dashboard.commands.progress import clear_progress
from rainspread_dashboard.commands.shared import add_out, add_study, settings_of
from rainspread_dashboard.commands.workspace import add_workspace


def configure(parser: ArgumentParser) -> None:
    add_study(parser, "period", "origin", "lead", "threshold", "members", "seed")
    add_out(parser, "F.html", "HTML")
    parser.add_argument("--site", help="The catchment that the story is about; the study's first by default.")
    parser.add_argument("--cost", help="The cost of acting on a forecast.")
    parser.add_argument("--loss", help="The loss that acting avoids, in the same money.")
    parser.add_argument("--link", help="A link copied from the dashboard: its settings and slides are used.")
    add_workspace(parser)


def run(arguments: Namespace) -> None:
    from rainspread_dashboard.briefing.brief import brief

    own = {name: getattr(arguments, name) for name in ("site", "cost", "loss", "link", "workspace")}
    path = brief(arguments.study, out=arguments.out, **own | settings_of(arguments))
    clear_progress()
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB)")
