"""The demo with 50 members, from a person's action in Chromium to the painted result. Medians of five."""

import subprocess
import sys
from functools import partial
from statistics import median

from measure import seconds, show
from rainspread.estimate import ESTIMATORS
from support.browser import Dashboard, chromium, served

_WATCH_FRAMES = """([rain]) => {
    const view = Bokeh.index.find_one(rain), paint = view.paint.bind(view)
    const slider = [...rain.document.all_models].find(model => model.name === "player")
    let last
    window.painted = 0
    view.paint = (...given) => { window.painted += slider.value !== last; last = slider.value; return paint(...given) }
}"""


def opening(browser, url):
    """In a new browser profile each time, so that nothing is cached there."""
    tab = Dashboard(browser, url)
    taken = seconds(tab.open)
    tab.close()
    return taken


def main():
    ask_for_help = partial(
        subprocess.run, [sys.executable, "-m", "rainspread_dashboard", "--help"], capture_output=True
    )
    show("rainspread --help", median(seconds(ask_for_help) for _ in range(5)), "s", at_most=0.5)
    with served() as server, chromium() as browser:
        openings = [opening(browser, server.url) for _ in range(5)]
        show("First complete Overview on a started server: the first visit", openings[0], "s", at_most=4)
        show("First complete Overview on a started server: median", median(openings), "s", at_most=3)

        tab = Dashboard(browser, server.url).open()
        times = [
            tab.timed(tab.field("Best estimate").select_option, label=method.title)
            for method in list(ESTIMATORS)[1:]
        ]
        show("A new method: median of all", median(times), "s", at_most=1)
        show("A new method: slowest", max(times), "s", at_most=1)
        tab.choose("Best estimate", ESTIMATORS.recommended.title)
        tab.press("Advanced")
        show("A new seed", median(entering(tab, "Seed", seed) for seed in range(1, 6)), "s", at_most=1)
        tab.press("Advanced")
        points = [tab.map_pixel(9000 * number, -7000 * number) for number in range(5)]
        show(
            "A new map point",
            median(tab.timed(tab.page.mouse.click, *point) for point in points),
            "s",
            at_most=0.3,
        )
        tab.choose("Map layer", "Chance above the threshold")
        show(
            "A new threshold",
            median(entering(tab, "Threshold (mm/h)", rate) for rate in range(4, 9)),
            "s",
            at_most=0.3,
        )

        tab.on_models("speed", "([speed]) => { speed.value = '30' }")
        tab.on_models("rain", _WATCH_FRAMES)
        tab.press("Play")
        tab.page.wait_for_timeout(500)
        tab.sent.clear()
        (first, start), _, (last, end) = (
            tab.page.evaluate(script)
            for script in (
                "[painted, performance.now()]",
                "new Promise(done => setTimeout(done, 4000))",
                "[painted, performance.now()]",
            )
        )
        show(
            "Playback: different frames painted",
            1000 * (last - first) / (end - start),
            "a second",
            at_least=20,
        )
        show("Playback: messages to the server", len(tab.sent), at_most=0)


def entering(tab, label, value):
    tab.field(label).fill(str(value))
    return tab.timed(tab.field(label).press, "Enter")


if __name__ == "__main__":
    main()
