"""Who gets in, through the real launcher."""

import asyncio
import io
import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path
from urllib.parse import urljoin

import psutil
import pytest
from bokeh.util.token import get_token_payload
from tornado.httpclient import HTTPClientError

from rainspread_dashboard.server.accounts import Accounts, RateLimiter
from rainspread_dashboard.server.site import Site
from rainspread_dashboard.state.catalogue import Catalogue, User
from rainspread_dashboard.state.workspace import Workspace
from support.browser import Dashboard, chromium, find_chromium, served
from support.lab import PASSWORD, Tab, browser_like, logged_in, open_socket, token_of, upload
from support.made import TEMPLATES

pytestmark = pytest.mark.slow

SECRET_TITLE = "Unpublished <b>flood</b>"
ROUTES = (
    "manual/index.md manual/images/overview.png "
    "ws metadata autoload.js static/js/bokeh.min.js static/extensions/panel/a.js components/a/b/c/d other"
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Under a prefix, with a private study of the user `owner`."""
    workspace = Workspace(tmp_path_factory.mktemp("workspace"))
    accounts = Accounts(workspace)
    for name in ("owner", "other", "forgetful", "leaver"):
        accounts.add(name, PASSWORD)
    catalogue = Catalogue(workspace=workspace).for_user(User("owner"))
    key, public = upload(catalogue, SECRET_TITLE), f"http://127.0.0.1:{free_port()}/rain/"
    flags = ["--workspace", workspace.folder, "--public-url", public]
    with served(TEMPLATES / "study.toml", *flags) as server:
        server.key, server.public, server.accounts, server.catalogue = key, public, accounts, catalogue
        yield server
        assert "Traceback" not in server.log(), server.log()


def test_a_stranger_gets_only_the_login_and_the_health_route(lab):
    stranger = browser_like()
    page = stranger.get(f"{lab.url}?study={lab.key}")
    assert "/rain/login" in page.url
    assert 'type="password"' in page.text
    for route in [*ROUTES.split(), "/", "/favicon.ico"]:
        for method in ("GET", "POST"):
            assert stranger.request(method, urljoin(lab.url, route)).status_code == 403 or (
                route,
                method,
            ) == ("/", "GET")
    assert stranger.get(lab.url + "health").json()["status"] == "ok"
    assert logged_in(lab.url, "owner").get(lab.url + "static/js/bokeh.min.js").ok


def test_a_pages_socket_opens_only_for_its_own_user(lab):
    owner, other = logged_in(lab.url, "owner"), logged_in(lab.url, "other")
    token = token_of(owner.get(f"{lab.url}?study={lab.key}").text)
    assert owner.cookies["rainspread-login"] not in str(get_token_payload(token))
    assert other.get(lab.url, params={"bokeh-token": token}).status_code == 403

    async def first_message(session, **headers):
        connection = await open_socket(lab.url, token, session, **headers)
        message = await connection.read_message()
        connection.close()
        return message

    for session, headers in ((None, {}), (owner, {"Origin": "http://elsewhere.example"})):
        with pytest.raises(HTTPClientError, match="403"):
            asyncio.run(first_message(session, **headers))
    assert asyncio.run(first_message(other)) is None
    assert "ACK" in asyncio.run(first_message(owner))


def test_a_study_is_private_until_its_owner_shares_it(lab):
    async def visit(name):
        tab = await Tab(lab.url, logged_in(lab.url, name)).open(f"?study={lab.key}&members=3")
        await tab.set("Views and sharing", True, "active")
        await tab.until(lambda: tab.has_heard("Save view"))
        return tab

    async def story():
        refused, owner = await visit("other"), await visit("owner")
        assert refused.has_heard("There is no study")
        assert not refused.has_heard("Unpublished")
        await owner.set("Share with the lab", True, "active")
        await owner.until(lambda: owner.has_heard("Every user can now see it"))
        viewer = await visit("other")
        assert viewer.has_heard("Unpublished")
        assert owner.has_heard("Delete this study")
        assert not viewer.has_heard("Delete this study")
        lab.catalogue.share(lab.key, False)
        await viewer.set("Step", "30min")
        await viewer.until(lambda: viewer.has_heard("his server has no study"))
        for tab in (refused, owner, viewer):
            await tab.close()

    asyncio.run(story())


def test_failed_tries_are_slowed_and_tell_nothing(lab):
    def try_password(name, password):
        return browser_like().post(
            lab.url + "login", {"name": name, "password": password}, allow_redirects=False
        )

    unknown = try_password("<i>nobody", PASSWORD)
    assert (unknown.status_code, "<i>" in unknown.text) == (401, False)
    statuses = []
    while 429 not in statuses and len(statuses) < 7:
        statuses.append((answer := try_password("forgetful", "not the password")).status_code)
    assert statuses[:3] == [401] * 3
    time.sleep(int(answer.headers["Retry-After"]))
    assert try_password("forgetful", PASSWORD).status_code == 303


def test_the_wait_doubles_and_is_forgotten():
    now = [0.0]
    limiter, waits = RateLimiter(2, lambda: now[0]), []
    for _ in range(12):
        limiter.count("name")
        waits.append(limiter.seconds_to_wait("name"))
    assert waits == [0, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300, 300]
    assert limiter.seconds_to_wait("another") == 0
    now[0] = 4000
    limiter.count("name")
    assert limiter.seconds_to_wait("name") == 0


def test_a_login_leads_back_to_its_link_and_nowhere_else(lab):
    form = {"name": "Owner", "password": PASSWORD}
    answer = browser_like().post(
        lab.url + "login?next=//elsewhere.example/%3Fseed%3D7", form, allow_redirects=False
    )
    assert answer.headers["Location"] == "/rain/?seed=7"
    assert "httponly" in answer.headers["Set-Cookie"].lower()


def test_logging_out_or_being_removed_ends_a_login(lab):
    session, kept = logged_in(lab.url, "other"), browser_like()
    kept.cookies.update(session.cookies)
    session.get(lab.url + "logout")
    assert kept.get(lab.url, allow_redirects=False).status_code == 302

    async def story():
        tab = await Tab(lab.url, logged_in(lab.url, "leaver")).open("?members=3")
        lab.accounts.remove("leaver")
        await tab.until(lambda: tab.is_closed)
        assert tab.session.get(lab.url, allow_redirects=False).status_code == 302

    asyncio.run(story())


@pytest.mark.browser
def test_it_works_behind_nginx_with_the_shipped_configuration(lab, tmp_path):
    if not ((nginx := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")) and find_chromium()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx or Chromium is not installed")
    location = (Path(__file__).parents[2] / "deploy" / "nginx.conf").read_text()
    location = location.replace(
        "http://127.0.0.1:5006", lab.url.replace("localhost", "127.0.0.1").removesuffix("/rain/")
    )
    scratch = "".join(
        f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
        f"http {{ access_log off; {scratch} server {{ listen {lab.public.split('/')[2]};\n{location}\n}} }}"
    )

    def log_in():
        tab.page.get_by_label("Password").fill(PASSWORD)
        tab.page.get_by_label("Name").fill("owner")
        tab.page.get_by_role("button").click()
        tab.page.wait_for_url("**/rain/?*")
        tab.wait_until_drawn()

    words = [nginx, "-p", tmp_path, "-e", tmp_path / "log", "-c", tmp_path / "nginx.conf"]
    with subprocess.Popen(words) as proxy, chromium() as browser:
        try:
            tab = Dashboard(browser, lab.public)
            tab.wait_until((tmp_path / "pid").exists)
            tab.page.goto(f"{lab.public}?study={lab.key}&members=4")
            log_in()
            assert (tab.link()["study"], tab.link()["members"]) == (lab.key, "4")
            tab.press("Views and sharing")
            tab.field("Name for this view").fill("<i>Four</i>")
            tab.press("Save view")
            tab.page.get_by_text("Saved “<i>Four</i>”.").wait_for()
            tab.go_to("Data")
            with tab.redrawing():
                tab.press("Open view")
            assert tab.link()["page"] == "overview"
            # A page whose login ends says so, and comes back to the same view after a new login.
            lab.accounts.set_password("owner", PASSWORD)
            tab.page.get_by_text("connection to the server is lost").wait_for()
            log_in()
            assert (tab.link()["study"], tab.link()["members"]) == (lab.key, "4")
            tab.page.get_by_text("Log out").click()
            tab.page.get_by_text("Log in again").click()
            tab.page.get_by_label("Password").wait_for()
            assert (tab.errors, tab.outside) == ([], [])
        finally:
            proxy.terminate()


def test_a_long_job_is_its_visitors_alone_and_outlives_a_reload_and_a_worker(lab):
    task, link = "Forecasting from past origins", "?study=demo&page=skill&hindcast.origins=100"

    def shares(tab):
        return [
            float(share)
            for share in re.findall(task + r"[^/]{0,80}?value=\D+(?:34;)?([\d.]+)", "".join(tab.heard))
        ]

    async def story():
        session = logged_in(lab.url, "owner")
        first = await Tab(lab.url, session).open(link, wait=False)
        other = await Tab(lab.url, logged_in(lab.url, "other")).open("?members=3")
        await first.until(lambda: any(shares(first)))
        await other.redraw("Step", "30min")
        await first.close()
        reloaded = await Tab(lab.url, session).open(link, wait=False)
        await reloaded.until(lambda: shares(reloaded))
        assert shares(reloaded)[0] >= shares(first)[-1]
        max(psutil.Process(lab.process.pid).children(), key=lambda child: child.memory_info().rss).kill()
        reached = shares(reloaded)[-1]
        await reloaded.until(lambda: shares(reloaded)[-1] > reached + 0.025)
        await reloaded.press("Cancel")
        await reloaded.until(lambda: reloaded.has_heard("Resume"))
        assert not other.has_heard(task) and not other.has_heard("origins=100")
        for tab in (other, reloaded):
            await tab.close()

    asyncio.run(story())


def test_with_no_login_it_serves_only_its_own_machine():
    with served(TEMPLATES / "study.toml") as server:
        get = browser_like().get
        assert get(server.url).ok
        for header in (
            {"Host": "lab.example"},
            {"X-Forwarded-For": "192.0.2.1"},
            {"Origin": "http://lab.example"},
        ):
            assert get(server.url, headers=header).status_code == 403
        server.process.terminate()
        assert server.process.wait(60) == 0


@pytest.mark.parametrize(
    ("site", "needed"),
    [
        (Site(), False),
        (Site("::1"), False),
        (Site("0.0.0.0"), True),
        (Site(""), True),
        (Site("lab.example"), True),
        (Site(public_url="https://lab.example/rain/"), True),
        (Site(login=True), True),
        (Site("0.0.0.0", login=False), False),
    ],
)
def test_any_other_address_needs_a_login(site, needed):
    assert site.needs_login is needed


def test_it_does_not_start_where_a_login_is_needed_and_nobody_has_one(command, tmp_path):
    code, _, error = command(
        "serve", "--public-url", "https://lab.example/", "--workspace", tmp_path, "--no-browser"
    )
    assert (code, "rainspread users add" in error) == (2, True)


def test_users_are_managed_by_command_and_only_hashes_are_kept(command, tmp_path, monkeypatch):
    def users(*words, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed + "\n"))
        return command("users", *words, "--workspace", tmp_path)

    assert users("add", "First", typed=PASSWORD)[0] == 0
    assert users("add", "second@lab.example", "--viewer", "--oidc")[0] == 0
    for words, typed in (
        (("add", "first"), PASSWORD),
        (("add", "a b"), PASSWORD),
        (("add", "third"), "short"),
    ):
        assert users(*words, typed=typed)[0] == 2
    assert users("list")[1].splitlines() == ["first", "second@lab.example  (viewer)"]
    accounts = Accounts(Workspace(tmp_path))
    token = accounts.log_in("first")
    stored = (tmp_path / "workspace.sqlite").read_bytes()
    assert PASSWORD.encode() not in stored
    assert token.encode() not in stored
    assert accounts.user_of(token) == User("first")
    assert users("password", "first", typed="another password")[0] == 0
    assert accounts.user_of(token) is None
    assert [accounts.is_password("first", one) for one in (PASSWORD, "another password")] == [False, True]
    assert not accounts.is_password("second@lab.example", "")
