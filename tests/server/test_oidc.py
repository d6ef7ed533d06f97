"""Logging in through a mock identity provider on loopback."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from rainspread_dashboard.server.accounts import Accounts
from rainspread_dashboard.state.workspace import Workspace
from support.browser import served
from support.lab import browser_like
from support.made import TEMPLATES

pytestmark = pytest.mark.slow


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        root, asked = self.server.root, dict(parse_qsl(urlsplit(self.path).query))
        if self.path == "/.well-known/openid-configuration":
            return self._json(
                {f"{name}_endpoint": f"{root}/{name}" for name in ("authorization", "token", "userinfo")}
            )
        if self.path == "/userinfo":
            return self._json(self.server.user if self.headers["Authorization"] == "Bearer a" else {})
        self.send_response(302)
        self.send_header(
            "Location", f"{asked['redirect_uri']}?{urlencode({'code': 'once', 'state': asked['state']})}"
        )
        return self.end_headers()

    def do_POST(self):
        asked = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        assert (asked["code"], asked["client_secret"]) == ("once", "mock secret")
        claims = json.dumps({"iss": self.server.root, "aud": "rain"} | self.server.claims)
        self._json(
            {"access_token": "a", "id_token": f"e30.{base64.urlsafe_b64encode(claims.encode()).decode()}.x"}
        )

    def _json(self, value):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(value).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("workspace"))
    Accounts(workspace).add("member@lab.example", None)
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        provider.root = f"http://127.0.0.1:{provider.server_port}"
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        flags = ["--workspace", workspace.folder, "--oidc-issuer", provider.root, "--oidc-client", "rain"]
        flags += ["--scheduler", "threads"]
        with served(
            TEMPLATES / "study.toml", *flags, env={"RAINSPREAD_OIDC_SECRET": "mock secret"}
        ) as server:
            yield server, provider
        provider.shutdown()


def test_a_listed_user_comes_back_to_their_link(lab):
    server, provider = lab
    provider.claims, session = {"email": "Member@lab.example", "email_verified": True}, browser_like()
    page = session.get(server.url + "?seed=7")
    assert (page.status_code, page.url) == (200, server.url + "?seed=7")
    assert list(session.cookies.keys()) == ["rainspread-login"]


@pytest.mark.parametrize(
    ("claims", "user", "status"),
    [
        ({}, {}, 200),
        ({}, {"sub": "another"}, 403),
        ({}, {"email_verified": False}, 403),
        ({}, {"email": None}, 403),
        ({"aud": "another client"}, {"aud": "rain"}, 403),
        ({"iss": "https://another.example"}, {}, 403),
    ],
)
def test_an_address_that_only_the_userinfo_endpoint_gives(lab, claims, user, status):
    server, provider = lab
    provider.claims, provider.user = {"sub": "7"} | claims, {"sub": "7", "email": "member@lab.example"} | user
    assert browser_like().get(server.url).status_code == status


@pytest.mark.parametrize(
    "claims",
    [
        {"email": "stranger@lab.example"},
        {"email": "member@lab.example", "email_verified": False},
        {"email": "member@lab.example", "aud": "another client"},
    ],
)
def test_the_providers_word_alone_lets_nobody_in(lab, claims):
    server, provider = lab
    provider.claims, session = claims, browser_like()
    assert session.get(server.url).status_code == 403
    assert session.get(server.url + "static/js/bokeh.min.js").status_code == 403
