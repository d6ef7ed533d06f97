"""`rainspread nowcast`."""

from argparse import ArgumentParser, Namespace

from rainspread import open_study
from rainspread.nowcast import NOWCASTS
from rainspread_dashboard.commands import shared


def configure(parser: ArgumentParser) -> None:
    shared.add_study(parser, "origin", "lead", "members", "seed", "threshold", "layout")
    shared.add_method(parser, NOWCASTS)
    parser.add_argument(
        "--totals", metavar="STEP", help="Write mm over each such time, such as 30min, not mm/h."
    )
    parser.add_argument(
        "--summary",
        action="store_true",
        help="Write the mean, the spread and the exceedance probability, not the members.",
    )
    shared.add_out(parser)


def run(arguments: Namespace) -> None:
    own = {"method": arguments.method, "totals": arguments.totals, "summary": arguments.summary}
    result = open_study(arguments.study).nowcast(out=arguments.out, **own | shared.settings_of(arguments))
    shared.print_written(result, arguments.out)
