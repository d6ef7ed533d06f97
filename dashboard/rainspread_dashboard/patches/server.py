"""What the servers of Bokeh and Panel keep to themselves."""

from typing import Any

import panel as pn


def application_of(server: Any) -> Any:
    return server._tornado


def open_sockets(application: Any) -> list[Any]:
    return [connection._socket for connection in application._clients]


def forget_closed_pages() -> None:
    """Panel lists each page that it has ever served, and searches the list at every update."""
    pn.state._fake_roots[:] = [root for root in pn.state._fake_roots if root in pn.state._views]
