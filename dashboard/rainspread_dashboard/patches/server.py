"""What the servers of Bokeh and Panel keep to themselves."""

import asyncio
from typing import Any

import panel as pn


def application_of(server: Any) -> Any:
    return server._tornado


def open_sockets(application: Any) -> list[Any]:
    return [connection._socket for connection in application._clients]


def await_browser(document: Any, seconds: float) -> None:
    """Keep a new session until its page has loaded, or for `seconds`.

    Bokeh drops one whose socket is 15 seconds late. The socket then gets a second session, whose roots are not
    those of the page, so that nothing is drawn, and whose style sheets still point at Panel's CDN.
    """
    held = []

    def hold() -> None:
        held.append(session := document.session_context.session)
        session.block_expiration()
        asyncio.get_running_loop().call_later(seconds, let_go)

    def let_go() -> None:
        while held:
            held.pop().unblock_expiration()

    document.add_next_tick_callback(hold)
    pn.state.onload(let_go)


def forget_closed_pages() -> None:
    """Panel lists each page that it has ever served, and searches the list at every update."""
    pn.state._fake_roots[:] = [root for root in pn.state._fake_roots if root in pn.state._views]
