"""The dashboard's server."""

import errno
import gc
import socket
import webbrowser
from collections.abc import Sequence
from contextlib import suppress

import panel as pn
from panel.io.server import get_server

from rainspread.model.errors import InputError
from rainspread.model.work import reporting_to
from rainspread_dashboard import assets
from rainspread_dashboard.server import model_walk
from rainspread_dashboard.server.rehearsal import Rehearsal
from rainspread_dashboard.shell import Shell
from rainspread_dashboard.state.catalogue import Catalogue

_MOST_SECONDS_TO_START = 15
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def serve(studies: Sequence[str], *, address: str, port: int, browser: bool) -> None:
    catalogue = Catalogue(studies)
    model_walk.install()
    pn.config.raw_css = [assets.WIDGET_CSS + assets.CONTENT_CSS]
    try:
        port = port or _free_port(address)
        hosts = (
            ["localhost", "127.0.0.1"]
            if address in _LOOPBACK
            else [address, "localhost", socket.gethostname()]
        )
        server = get_server(
            {"/": lambda: _open_session(catalogue)},
            port=port,
            address=address,
            websocket_origin=[f"{host}:{port}" for host in hosts],
            title="Rainspread",
            verbose=False,
            location=False,
        )
    except (OSError, OverflowError) as error:
        in_use = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "the port is in use" if in_use else f"the server cannot listen there ({error})"
        raise InputError(f"{address}:{port}", cause, "Choose another with --port or --address") from None
    Rehearsal(catalogue, {}).settle(_MOST_SECONDS_TO_START)
    # What is alive now stays so, and the collector need not look at it again.
    gc.freeze()
    url = f"http://{'localhost' if address in _LOOPBACK else address}:{port}/"
    server.start()
    print(f"Rainspread is at {url} (Ctrl+C stops it)", flush=True)
    if browser:
        webbrowser.open(url)
    with suppress(KeyboardInterrupt), reporting_to(lambda *_: None):
        server.io_loop.start()


def _open_session(catalogue: Catalogue) -> pn.Template:
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    shell = Shell(catalogue, query, pn.state.curdoc)
    pn.state.onload(shell.visitor.refresh)
    pn.state.on_session_destroyed(lambda _context: shell.visitor.close())
    return shell.template


def _free_port(address: str) -> int:
    with socket.create_server((address, 0)) as probe:
        return probe.getsockname()[1]
