"""All that reaches into Bokeh, HoloViews or Panel, and so the reason why their minor versions are pinned.

`RAINSPREAD_SPEED_PATCHES=off` leaves out those that only save time.
"""

import os
from importlib.resources import files


def for_speed() -> bool:
    return os.environ.get("RAINSPREAD_SPEED_PATCHES", "").strip().lower() not in ("off", "0", "false", "no")


def install() -> None:
    if for_speed():
        from rainspread_dashboard.patches import model_defaults, model_walk

        model_walk.install()
        model_defaults.install()


def script(*, served: bool) -> str:
    """For the browser. A saved file has no connection to watch."""
    wanted = {"tuning.js": for_speed(), "naming.js": True, "connection.js": served}
    return ";\n".join((files(__name__) / name).read_text("utf-8") for name, used in wanted.items() if used)
