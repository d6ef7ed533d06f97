"""`rainspread serve`."""

from argparse import ArgumentParser, Namespace


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help="Study files or samples; the first opens."
    )
    parser.add_argument("--port", type=int, default=5006, help="5006 by default; 0 takes any free port.")
    parser.add_argument("--address", default="127.0.0.1", help="By default only this machine can connect.")
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")


def run(arguments: Namespace) -> None:
    from rainspread_dashboard.server.launch import serve

    serve(arguments.studies, address=arguments.address, port=arguments.port, browser=not arguments.no_browser)
