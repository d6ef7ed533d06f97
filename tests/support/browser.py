"""A real server in a process of its own, and Chromium to look at it with."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from playwright.sync_api import sync_playwright

from rainspread.model.environment import cache_folder

WAIT_MS = int(os.environ.get("RAINSPREAD_BROWSER_WAIT_MS", 120_000))
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# A document's own list keeps the models of a page that has been left.
_LIVE_MODELS = "window.liveModels = () => [...new Set(Bokeh.documents[0].roots().flatMap(root => [...root.references()]))]"
_NAMED = "name => liveModels().filter(model => model.name === name)"
_PICTURE = """
(root) => {
    const find = (node) => {
        for (const element of node.querySelectorAll("*")) {
            const found = element.dataset?.picture ?? (element.shadowRoot && find(element.shadowRoot))
            if (found) return found
        }
    }
    return Number(find(document) ?? 0)
}
"""
_PAINTED = """
() => {
    const isPainted = view => view.model.toolbar && view.model.x_range
        ? !view.el.offsetWidth || !view._needs_paint
        : (view.child_models ?? []).every(child => view._child_views.has(child) && isPainted(view._child_views.get(child)))
    return Bokeh.index.roots.every(isPainted)
}
"""
_START_STOPWATCH = """
() => {
    const picture = PICTURE, before = picture(), frame = () => new Promise(requestAnimationFrame)
    const acted = new Promise(done => {
        for (const kind of ["input", "keydown", "pointerup"]) addEventListener(kind, () => done(performance.now()), true)
    })
    window.taken = null
    acted.then(async start => {
        while (picture() <= before || !(PAINTED)()) await frame()
        await frame()
        window.taken = performance.now() - start
    })
}
"""


def find_chromium():
    names = [os.environ.get("RAINSPREAD_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
    return own if Path(own).exists() else None


@contextmanager
def chromium():
    path = find_chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


class Server:
    def __init__(self, url, process, log):
        self.url, self.process, self._log = url, process, log

    def log(self):
        return self._log.read_text()


@contextmanager
def served(*arguments, command=(sys.executable, "-m", "rainspread_dashboard"), env=None, cwd=None):
    """`rainspread serve` on a free port, with user folders of its own and the tests' cache of results."""
    with tempfile.TemporaryDirectory() as home, (Path(home) / "log").open("w") as log:
        folders = {f"XDG_{kind}_HOME": f"{home}/{kind.lower()}" for kind in ("CACHE", "DATA", "CONFIG")}
        words = [*command, "serve", *map(str, arguments), "--port", "0", "--no-browser"]
        shared = {"RAINSPREAD_CACHE": str(cache_folder())}  # one server need not repeat another's work
        environment = os.environ | folders | shared | (env or {})
        with subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=log, text=True, env=environment, cwd=cwd
        ) as process:
            try:
                found = re.search(r"http://\S+", process.stdout.readline())
                assert found, Path(log.name).read_text()
                yield Server(found[0], process, Path(log.name))
            finally:
                process.terminate()


class Dashboard:
    """One browser tab. It records console errors, and refuses and records requests to other hosts."""

    def __init__(self, browser, url, size=(1440, 900)):
        self.url, self.errors, self.outside, self.sent = url, [], [], []
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.page = page = self.context.new_page()
        page.set_default_timeout(WAIT_MS)
        page.add_init_script(_LIVE_MODELS)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("websocket", lambda socket: socket.on("framesent", lambda frame: self.sent.append(frame)))
        page.route(re.compile(r"^https?://(?!(localhost|127\.0\.0\.1)[:/])"), self._refuse)

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def open(self, query=""):
        self.page.goto(self.url + query)
        self._wait_for_picture(0)
        return self

    @contextmanager
    def redrawing(self):
        """Waits, on leaving, until what was done inside has been drawn."""
        before = self.page.evaluate(_PICTURE)
        yield
        self._wait_for_picture(before)

    def wait_until_drawn(self):
        self._wait_for_picture(0)

    def _wait_for_picture(self, after):
        self.page.wait_for_function(f"({_PICTURE})() > {after} && ({_PAINTED})()", polling=20)
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def timed(self, action, *arguments, **keywords):
        """Seconds, on the browser's own clock, from the input event that `action` causes to the painted result."""
        self.page.wait_for_timeout(600)  # or two clicks would count as a double one
        self.page.evaluate(_START_STOPWATCH.replace("PICTURE", _PICTURE).replace("PAINTED", _PAINTED))
        action(*arguments, **keywords)
        return self.page.wait_for_function("window.taken").json_value() / 1000

    def wait_until(self, condition):
        deadline = time.monotonic() + WAIT_MS / 1000
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            self.page.wait_for_timeout(50)

    def field(self, label):
        group = self.page.locator(".bk-input-group", has=self.page.get_by_text(label, exact=True))
        return group.locator("select, input").first

    def choose(self, label, option):
        with self.redrawing():
            self.field(label).select_option(label=option)

    def enter(self, label, value):
        self.field(label).fill(str(value))
        with self.redrawing():
            self.field(label).press("Enter")

    def press(self, name):
        self.page.get_by_role("button", name=re.compile(f"^\\W*{re.escape(name)}$")).first.click()

    def go_to(self, title):
        with self.redrawing():
            self.press(title)

    def link(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query, keep_blank_values=True))

    def on_models(self, name, script):
        """`script` is given the Bokeh models that have this name."""
        return self.page.evaluate(f"({script})(({_NAMED})({name!r}))")

    def map_pixel(self, x, y, which=0):
        """Where on the screen a map shows these metres."""
        script = f"""renderers => {{
            const plot = Bokeh.index.find_one(renderers[{which}]).plot_view
            const box = plot.canvas_view.el.getBoundingClientRect()
            return [box.left + plot.frame.x_scale.compute({x}), box.top + plot.frame.y_scale.compute({y})]
        }}"""
        return self.on_models("rain", script)

    def map_codes(self, which=0):
        script = f"renderers => Array.from(renderers[{which}].data_source.data.image[0])"
        return np.array(self.on_models("rain", script))

    def plotted(self, y_label, legend, column="value"):
        """A column of the layer with this legend entry, in the chart with this y axis."""
        script = """([label, legend, column]) => {
            const plot = liveModels().find(m => m.left?.some?.(a => a.axis_label === label))
            const items = [...plot.above, ...plot.center, ...plot.right].flatMap(side => side.items ?? [])
            return Array.from(items.find(item => item.label.value === legend).renderers[0].data_source.data[column])
        }"""
        return np.array(self.page.evaluate(script, [y_label, legend, column]), float)

    def close(self):
        self.context.close()
