"""What can be chosen on the Forecast page. The Overview's options has the same fields for its forecast."""

from typing import Literal

from pydantic import Field

from rainspread_dashboard.pages.subject import SubjectOptions

TABS = {"maps": "Maps", "members": "Members", "scales": "Scales", "model": "Weather model"}
LAYERS = {
    "mean": "Mean of the members",
    "chance": "Chance above the threshold",
    "member": "One member",
    "spread": "Spread of the members",
    "total": "Mean total since the origin",
}


class MapOptions(SubjectOptions):
    ahead: Literal["mean", "chance", "member", "spread", "total"] = Field(
        "mean", title="Forecast layer", json_schema_extra={"labels": {**LAYERS}}
    )
    member: int = Field(1, ge=1, le=1000, title="Member on the map")
    arrows: bool = Field(True, title="Motion")
    members: bool = Field(False, title="Show members")
    tiles: bool = Field(False, title="Web map tiles (needs the internet)")


class PageOptions(MapOptions):
    tab: Literal["maps", "members", "scales", "model"] = Field("maps", title="Tab")
    scale: Literal["8", "32", "128", "512"] = Field(
        "128",
        title="Scale of the weights",
        json_schema_extra={"labels": {km: f"At {km} km" for km in ("8", "32", "128", "512")}},
    )
    first: int = Field(1, ge=1, le=1000, title="Members shown")
    split: Literal["bands", "modes"] = Field(
        "bands",
        title="Split by",
        json_schema_extra={"labels": {"bands": "Fourier bands", "modes": "Empirical modes"}},
    )
