"""Every request passes here before any route sees it, so a route is closed unless this opens it."""

from typing import Any
from urllib.parse import urlencode, urlsplit

from bokeh.server.auth_provider import AuthProvider
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import OutputTransform, RequestHandler

from rainspread import __version__
from rainspread.model.errors import InputError
from rainspread_dashboard.patches.server import open_sockets
from rainspread_dashboard.server.login import Login, Logout, PasswordLogin
from rainspread_dashboard.server.site import is_loopback
from rainspread_dashboard.state.catalogue import User

_UNUSED_ROUTES = ("/autoload.js", "/metadata")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Real-Ip")


def user_at(request: Any) -> User:
    """Of a request that has passed the gate."""
    return request.rainspread_user


class GateUsers(AuthProvider):
    """Tells Panel who the user is, so that it keeps each session to the one who opened it."""

    login_url = "/login"

    @property
    def get_user(self) -> Any:
        return lambda handler: user_at(handler.request).name


class Gate:
    def __init__(self, application: Any, login: Login) -> None:
        self._application, self._login, self._site = application, login, login.site
        self._route = application.find_handler
        self._open_routes: dict[str, type[RequestHandler]] = {"/health": _Health}
        if login.site.needs_login:
            self._open_routes |= {"/login": PasswordLogin, "/logout": Logout}
        if login.site.oidc_issuer:
            from rainspread_dashboard.server.oidc import OidcLogin

            self._open_routes["/login"] = OidcLogin
        application.find_handler = self._find_handler
        application.add_transform(_SafetyHeaders)

    def close_ended_logins(self) -> None:
        """An open page must not outlast a logout, a new password or its user's removal."""
        for socket in open_sockets(self._application):
            if self._login.user_of(socket.request) != user_at(socket.request):
                socket.close(1008, "The login has ended")

    def _find_handler(self, request: HTTPServerRequest, **more: Any) -> Any:
        def answer(status: int, words: str, to: str = "") -> Any:
            given = {"status": status, "words": words, "to": to}
            return self._application.get_handler_delegate(request, _Answer, given)

        prefix = self._site.prefix
        route = request.path.removeprefix(prefix)
        if why := self._why_foreign(request):
            return answer(403, why)
        if handler := self._open_routes.get(route):
            return self._application.get_handler_delegate(request, handler, {"login": self._login})
        try:
            user = self._login.user_of(request)
        except InputError:
            return answer(503, "The server cannot read its workspace.")
        if user is None and route in ("", "/") and request.method == "GET":
            return answer(302, "", to=f"{prefix}/login?{urlencode({'next': request.uri})}")
        if user is None:
            return answer(403, "Log in first.")
        if route in _UNUSED_ROUTES:
            return answer(404, "There is no such page.")
        request.rainspread_user = user  # type: ignore[attr-defined]
        return self._route(request, **more)

    def _why_foreign(self, request: HTTPServerRequest) -> str:
        origin, own = request.headers.get("Origin"), {request.host.lower(), self._site.public_host} - {""}
        if origin is not None and urlsplit(origin).netloc.lower() not in own:
            return "Another site's page may not use this server. Behind a proxy, start it with --public-url."
        # With no login, being on this machine is the only proof; a proxy or a borrowed name would forge it.
        trusts_loopback = self._site.login is None and not self._site.needs_login
        is_relayed = any(header in request.headers for header in _PROXY_HEADERS)
        if trusts_loopback and (is_relayed or not is_loopback(request.host_name)):
            return "This server is for its own machine. To share it, start it with --public-url."
        return ""


class _Answer(RequestHandler):
    def initialize(self, status: int, words: str, to: str) -> None:
        self._answer = status, words, to

    def prepare(self) -> None:
        status, words, to = self._answer
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        if to:
            return self.redirect(to, status=status)
        self.set_status(status)
        self.finish(words)
        return None


class _Health(RequestHandler):
    """It answers from the event loop, so it also shows that the loop is turning."""

    def initialize(self, login: Login) -> None:
        self._accounts = login.accounts

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        try:
            self._accounts.users()
            self.write({"status": "ok", "version": __version__})
        except InputError:
            self.set_status(503)
            self.write({"status": "the workspace cannot be read", "version": __version__})

    head = get


class _SafetyHeaders(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["X-Frame-Options"] = "SAMEORIGIN"
        headers["X-Content-Type-Options"] = "nosniff"
        headers["Referrer-Policy"] = "same-origin"
        return status_code, headers, chunk
