"""What in a SWMM model is tied to its own dates or its own rain, both of which the study replaces."""

import re
from collections.abc import Callable, Iterator

from rainspread.model.notes import Note, listed

Rows = Callable[..., list[tuple[str, ...]]]
"""The words of each line in the sections whose names start so."""

_DATE = re.compile(r"(\d{1,2}|[A-Za-z]{3})[/-]\d{1,2}[/-]\d{2,4}")
_SERIES_USERS = {
    "INFLOW": "the inflow at",
    "OUTFALL": "the stage at",
    "EVAP": "evaporation",
    "TEMPERATURE": "temperature",
    "BUILDUP": "the buildup on",
}
_CLOCK_WORDS = re.compile(r"\bSIMULATION (DATE|MONTH|DAYOFYEAR|DAY|TIME)\b")


def tied_notes(rows: Rows) -> Iterator[Note]:
    yield from _series_notes(rows)
    yield from _rule_notes(rows)
    yield from _start_notes(rows)
    yield from _rain_notes(rows)


def _series_notes(rows: Rows) -> Iterator[Note]:
    dates: dict[str, list[str]] = {}
    for name, *words in rows("TIMESERIES"):
        own = dates.setdefault(name.upper(), [])
        own += ["a file"] if words[:1] and words[0].upper() == "FILE" else filter(_DATE.fullmatch, words)
    dated, undated = [], []
    for name, use in _uses(rows):
        if own := dates.get(name.upper(), []):
            when = "in a file" if own[0] == "a file" else f"{own[0]} to {own[-1]}"
            dated.append(f"'{name}' ({use}; {when})")
        elif name.upper() in dates:
            undated.append(f"'{name}' ({use})")
    if dated:
        text = (
            f"The sewer model runs on the study's dates, and these series keep their own: {listed(dated, 12)}. "
            "Outside its dates an inflow is nothing, and a stage is held at its first or last value."
        )
        yield Note("read", text)
    if undated:
        yield Note(
            "read",
            f"These series of the sewer model now count from the study's start: {listed(undated, 12)}.",
        )


def _uses(rows: Rows) -> Iterator[tuple[str, str]]:
    """The name of each series that is used, and what for."""
    for section, title in _SERIES_USERS.items():
        for words in rows(section):
            use = f"{title} {words[0]}" if title.endswith((" at", " on")) else title
            keywords = [word.upper() for word in words]
            if section == "INFLOW" and len(words) > 2:
                yield words[2], use
            elif "TIMESERIES" in keywords[:-1]:
                yield words[keywords.index("TIMESERIES") + 1], use
            elif keywords[2:3] == ["EXT"] and len(words) > 5:
                yield words[5], use
    for rule, text in _rules(rows).items():
        yield from ((name, f"the rule {rule}") for name in re.findall(r"(?i)\bTIMESERIES (\S+)", text))


def _rules(rows: Rows) -> dict[str, str]:
    """Each rule's text by its name. A named variable or expression counts as a rule."""
    rules, name = dict[str, str](), ""
    for words in rows("CONTROL"):
        if words[0].upper() in ("RULE", "VARIABLE", "EXPRESSION") and len(words) > 1:
            name = words[1]
        rules[name] = f"{rules.get(name, '')} {' '.join(words)}"
    return rules


def _rule_notes(rows: Rows) -> Iterator[Note]:
    rules = _rules(rows)
    if dated := [f"'{name}'" for name, text in rules.items() if _CLOCK_WORDS.search(text.upper())]:
        text = "The sewer model runs on the study's dates, so its rules that go by the date or by the time since the start"
        yield Note("read", f"{text} may act otherwise: {listed(dated, 12)}.")
    if on_rain := [f"'{name}'" for name, text in rules.items() if re.search(r"\bGAGE\b", text.upper())]:
        yield Note(
            "read",
            f"The sewer model's rules on its rain gauges now see the mean rain: {listed(on_rain, 12)}.",
        )


def _start_notes(rows: Rows) -> Iterator[Note]:
    for words in rows("FILE"):
        use = " ".join(words[:2]).upper()
        if use == "USE HOTSTART":
            yield Note(
                "read",
                f"The sewer model starts from '{words[-1]}', a state that was saved for its own dates.",
            )
        elif use == "USE INFLOWS":
            yield Note(
                "read",
                f"The sewer model's inflows in '{words[-1]}' keep their own dates, and are nothing outside them.",
            )
    for words in rows("TEMPERATURE"):
        if words[0].upper() == "FILE" and len(words) > 1:
            yield Note(
                "read",
                f"The sewer model's climate file '{words[1]}' was chosen for its own dates, not the study's.",
            )
    for words in rows("OPTION"):
        if words[0].upper() == "DRY_DAYS" and _differs(words[1:2], 0):
            yield Note(
                "read", f"The sewer model keeps the {words[1]} dry days that came before its own start."
            )


def _rain_notes(rows: Rows) -> Iterator[Note]:
    if any(words[0].upper().startswith("RAIN") and _differs(words[1:], 1) for words in rows("ADJUST")):
        text = "The sewer model's monthly factors on rainfall, under [ADJUSTMENTS], are not used on the study's rain."
        yield Note("dropped", text)
    if caught := [words[0] for words in rows("RAINGAGE") if _differs(words[3:4], 1)]:
        yield Note(
            "dropped", f"The snow catch factor of the sewer model's gauge {listed(caught)} is not used."
        )
    if units := list(dict.fromkeys(words[0] for words in rows("HYDROGRAPH"))):
        yield Note(
            "read", f"The sewer model's unit hydrographs ({listed(units)}) get the mean rain over its area."
        )
    if any(" ".join(words).upper() == "IGNORE_RAINFALL YES" for words in rows("OPTION")):
        yield Note("dropped", "The sewer model is set to ignore rainfall; here it does not.")


def _differs(words: tuple[str, ...], usual: float) -> bool:
    return any(re.fullmatch(r"\d+\.?\d*|\.\d+", word) and float(word) != usual for word in words)
