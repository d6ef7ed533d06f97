"""The formats of a link. Saved views and pinned slides hold links, and so are migrated here too."""

from rainspread.model.stored_format import StoredFormat

END = "end"
"""A whole link has this key after its settings, so one that lacks a newer setting is not taken for a cut one."""

_LAST_OF_FORMAT_1 = {
    "overview": "view.site",
    "data": "view.gauge",
    "rainfall": "view.gauges",
    "forecast": "view.split",
    "water": "view.tiles",
    "skill": "view.minutes",
    "briefing": "view.loss",
}


def _mark_the_end(query: dict[str, str]) -> dict[str, str]:
    is_whole = _LAST_OF_FORMAT_1.get(query.get("page", "")) in query
    return query | {END: "1"} if is_whole else query


LINK_FORMAT = StoredFormat((_mark_the_end,))
