"""Logging in with a name and a password, and logging out."""

import asyncio
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from markupsafe import Markup
from tornado.httputil import HTTPServerRequest
from tornado.web import HTTPError, RequestHandler

from rainspread.model.errors import InputError
from rainspread.model.notes import counted
from rainspread_dashboard import assets
from rainspread_dashboard.plots import markup
from rainspread_dashboard.server.accounts import LOGIN_DAYS, Accounts, RateLimiter
from rainspread_dashboard.server.site import Site
from rainspread_dashboard.state.catalogue import User

COOKIE = "rainspread-login"

_log = logging.getLogger("rainspread")
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Rainspread</title><link rel="icon" href="data:,"><style>{}</style>
<script>if (matchMedia("(prefers-color-scheme: dark)").matches) document.documentElement.dataset.theme = "dark"</script>
</head><body><main><h1>Rainspread</h1>{}</main></body></html>"""
_CSS = """
body { display: grid; grid-template: none; place-items: center; height: 100%; font-size: 14px; }
main { width: 300px; padding: 28px; background: var(--card); border: 1px solid var(--rule); border-radius: 12px; }
h1 { font-size: 22px; }
p { margin: 6px 0 0; color: var(--muted); }
p[role=alert] { margin-top: 14px; padding: 8px; border-radius: 6px; background: var(--warning-wash); color: var(--ink); }
a { color: var(--accent); }
label { display: block; margin-top: 14px; font-size: 12px; font-weight: 550; color: var(--muted); }
input, button { box-sizing: border-box; width: 100%; height: 36px; border-radius: 6px; font: 14px var(--font); }
input { margin-top: 3px; padding: 0 9px; border: 1px solid var(--edge); background: var(--card); color: var(--ink); }
button { margin-top: 20px; border: 0; background: var(--accent); color: var(--on-accent); cursor: pointer; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
"""
_FORM = """<p>How much rain fell, and how sure we are.</p>{}<form method="post">
<label>Name<input name="name" value="{}" autocomplete="username" autocapitalize="none" required autofocus></label>
<label>Password<input name="password" type="password" autocomplete="current-password" required></label>
<button>Log in</button></form>"""


@dataclass(frozen=True)
class Login:
    """What the handlers of one server share."""

    site: Site
    accounts: Accounts
    by_name: RateLimiter = field(default_factory=lambda: RateLimiter(3))
    by_address: RateLimiter = field(default_factory=lambda: RateLimiter(10))
    hasher: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "rainspread-login"))

    def user_of(self, request: HTTPServerRequest) -> User | None:
        if not self.site.needs_login:
            return User()
        cookie = request.cookies.get(COOKIE)
        return self.accounts.user_of(cookie.value) if cookie else None


class LoginHandler(RequestHandler):
    def initialize(self, login: Login) -> None:
        self.login, self.home = login, f"{login.site.prefix}/"

    def show(self, body: Markup) -> None:
        self.set_header("Cache-Control", "no-store")
        self.finish(str(markup.html(_PAGE, Markup(assets.PAGE_CSS + _CSS), body)))

    def admit(self, name: str) -> None:
        is_secure = self.login.site.public_url.startswith("https") or self.request.protocol == "https"
        self.set_cookie(
            COOKIE, self.login.accounts.log_in(name), expires_days=LOGIN_DAYS, path=self.login.site.prefix or "/",
            httponly=True, samesite="Lax", secure=is_secure,
        )  # fmt: skip

    def link_home(self, wanted: str) -> str:
        """Only the query of the link that was wanted is kept, so that a login leads nowhere else."""
        query = quote(wanted.partition("?")[2], safe="%=&+:/,")
        return f"{self.home}?{query}" if query else self.home

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        words = error.get_message() if isinstance(error, HTTPError) else None
        if isinstance(error, InputError):
            words = f"On the server, {error.cause}."
        template = '<p role="alert">{}</p><p><a href="{}">Try again</a></p>'
        self.show(markup.html(template, words or "That did not work.", self.home))


class PasswordLogin(LoginHandler):
    def get(self) -> None:
        self.show(markup.html(_FORM, "", ""))

    async def post(self) -> None:
        login, address = self.login, str(self.request.remote_ip)
        name = self.get_body_argument("name", "").lower()[:120]
        password = self.get_body_argument("password", "", strip=False)
        if wait := math.ceil(
            max(login.by_name.seconds_to_wait(name), login.by_address.seconds_to_wait(address))
        ):
            self.set_header("Retry-After", wait)
            return self._refuse(429, name, f"Too many failed tries. Wait {counted(wait, 'second')}.")
        # Counted before the answer is known, so that tries sent together are slowed too.
        login.by_name.count(name)
        login.by_address.count(address)
        if not await asyncio.wrap_future(login.hasher.submit(login.accounts.is_password, name, password)):
            _log.warning("Failed login from %s", address)
            return self._refuse(401, name, "That name and password do not match.")
        login.by_name.forget(name)
        login.by_address.count(address, -1)
        self.admit(name)
        return self.redirect(self.link_home(self.get_query_argument("next", "")), status=303)

    def _refuse(self, status: int, name: str, why: str) -> None:
        self.set_status(status)
        self.show(markup.html(_FORM, markup.html('<p role="alert">{}</p>', why), name))


class Logout(LoginHandler):
    def get(self) -> None:
        if token := self.get_cookie(COOKIE):
            self.login.accounts.log_out(token)
        self.clear_cookie(COOKIE, path=self.login.site.prefix or "/")
        self.show(markup.html('<p>You are logged out. <a href="{}">Log in again</a></p>', self.home))
