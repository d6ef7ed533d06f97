"""The nowcasts that a hindcast compares. Each is named by its method, and any options: `combined:growth=false`."""

from rainspread.model.errors import InputError
from rainspread.model.methods import Choice
from rainspread.nowcast import NOWCASTS, Nowcast

UNPERTURBED = "combined:radar_error=false:motion=false:growth=false"
SOURCES = {
    "combined:motion=false:growth=false": "Radar error",
    "combined:radar_error=false:growth=false": "Storm motion",
    "combined:radar_error=false:motion=false": "Growth and decay",
}
"""`combined` with one source of uncertainty at a time."""

_VARIANTS = {
    UNPERTURBED: "Combined, unperturbed",
    **{
        name: f"Combined, {word} only"
        for name, word in zip(SOURCES, ("radar", "motion", "growth"), strict=True)
    },
    "kedfv:motion_from=merged": "Merged field, own motion",
}


def listed_contenders() -> dict[str, str]:
    """Those that a page offers, with their titles."""
    return {method.name: method.title for method in NOWCASTS} | _VARIANTS


def contender(name: str) -> Choice[Nowcast]:
    method, *options = (part.strip() for part in name.split(":"))
    if wrong := [option for option in options if "=" not in option or option.startswith("method")]:
        raise InputError("hindcast.methods", f"'{wrong[0]}' is not an option", "Write METHOD:OPTION=VALUE")
    return NOWCASTS.choose(method, **dict(option.split("=", 1) for option in options))


def title_of(name: str) -> str:
    if name in _VARIANTS:
        return _VARIANTS[name]
    options = name.split(":")[1:]
    return contender(name).method.title + (f" ({', '.join(options)})" if options else "")
