"""The colours and type of every figure, light and dark. `assets/page.css` holds the page's own."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import holoviews as hv
from bokeh.models import DataRange1d, DatetimeTickFormatter, HoverTool, Range1d, WheelZoomTool

hv.extension("bokeh", logo=False)
# WebGL needs a graphics card to be quick, and its float32 cannot hold a time axis.
hv.renderer("bokeh").webgl = False

FONT = "Inter, system-ui, -apple-system, Segoe UI, Roboto, sans-serif"
_TOOLS = ["pan", "wheel_zoom", "box_zoom", "reset", "save"]


@dataclass(frozen=True)
class Theme:
    name: str
    card: str
    ink: str
    muted: str
    rule: str
    accent: str
    observed: str
    warning: str
    land: str
    sea: str
    river: str
    unknown: str
    series: tuple[str, ...]
    """For lines that are compared; told apart with any kind of colour vision."""
    type_scale: float = 1.0

    def enlarged(self) -> "Theme":
        """For a slide, which is read from the back of a room."""
        return replace(self, type_scale=1.16 * self.type_scale)

    def size(self, pixels: int) -> int:
        """Of type."""
        return round(pixels * self.type_scale)


LIGHT = Theme(
    name="light", card="#ffffff", ink="#1b2733", muted="#566575", rule="#e4e9ee", accent="#1769aa",
    observed="#c2500a", warning="#b3261e", land="#fbfaf6", sea="#dbe7f0", river="#4f8bbb", unknown="#8a929b5c",
    series=("#1769aa", "#d9730d", "#00916e", "#b5559a", "#56b4e9", "#7a6a00", "#6b7785", "#4b2e83"),
)  # fmt: skip
DARK = Theme(
    name="dark", card="#19222c", ink="#e6edf3", muted="#9fb0c0", rule="#2b3845", accent="#62b0f0",
    observed="#ffa657", warning="#ff8a80", land="#1d252d", sea="#101c29", river="#4f7ea3", unknown="#9aa3ad4d",
    series=("#62b0f0", "#ffa657", "#3ecfa5", "#e08fc6", "#b8e0fa", "#e6d94f", "#9fb0c0", "#a98bf0"),
)  # fmt: skip
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def finished(plot: Any, theme: Theme, **options: Any) -> Any:
    """A HoloViews object with the options and the tools of every chart.

    Axes follow the data until a person zooms, and then stay. Give `xlim` or `ylim` to fix one.
    """
    limits: dict[str, Any] = {name: options.pop(name) for name in ("xlim", "ylim") if name in options}
    hooks = [partial(_dress, theme, limits), *options.pop("hooks", [])]
    overlay = plot if isinstance(plot, hv.Overlay) else hv.Overlay([plot])
    defaults = {
        "responsive": True,
        "apply_ranges": False,
        "shared_axes": False,
        "title": "",
        "toolbar": "right",
    }
    defaults |= {
        "legend_position": "top",
        "fontsize": {"legend": f"{theme.size(11)}px"},
        "default_tools": _TOOLS,
        "active_tools": ["pan"],
        "show_grid": True,
    }
    for element in overlay:
        element.opts(default_tools=_TOOLS, apply_ranges=False)
    return overlay.opts(hooks=hooks, **defaults | options)


def lettering(prefix: str, colour: str, size: int = 12) -> dict[str, str]:
    style = {"font": FONT, "font_size": f"{size}px", "font_style": "normal", "color": colour}
    return {f"{prefix}_text_{name}": value for name, value in style.items()}


def dress(figure: Any, theme: Theme) -> None:
    """Style a Bokeh figure."""
    figure.update(background_fill_color=theme.card, border_fill_color=theme.card, outline_line_color=None)
    figure.toolbar.update(logo=None, autohide=True)
    figure.title.update(text_font=FONT, text_color=theme.ink, text_font_size="12px")
    for grid in figure.grid:
        grid.grid_line_color = theme.rule
    for axis in figure.axis:
        axis.update(axis_line_color=None, major_tick_line_color=None, minor_tick_line_color=None)
        axis.update(major_label_standoff=2, **lettering("major_label", theme.muted, theme.size(11)))
        axis.update(**lettering("axis_label", theme.muted, theme.size(12)))
        if isinstance(axis.formatter, DatetimeTickFormatter):
            axis.formatter = DatetimeTickFormatter()  # the default adds a second line of dates
            axis.formatter.update(
                minutes="%H:%M", hourmin="%H:%M", hours="%H:%M", days="%d %b", months="%b %Y"
            )
    for legend in figure.legend:
        legend.update(border_line_color=None, background_fill_alpha=0, padding=0, margin=2, spacing=7)
        legend.update(glyph_width=14, glyph_height=14, label_height=14, click_policy="hide")
        legend.update(inactive_fill_color=theme.card, **lettering("label", theme.muted, theme.size(11)))
        if legend in figure.above:
            legend.update(orientation="horizontal", location="top_left")
    for tool in figure.select(WheelZoomTool):
        tool.zoom_on_axis = False


def _dress(
    theme: Theme, limits: dict[str, tuple[float | None, float | None]], plot: Any, _element: Any
) -> None:
    figure = plot.state
    if not plot.handles.get("dressed"):
        plot.handles["dressed"] = True
        dress(figure, theme)
        for tool in figure.tools:  # a short chart has room for four buttons, and Save comes last
            tool.visible = not isinstance(tool, HoverTool | WheelZoomTool)
        for name, limit in (("x_range", "xlim"), ("y_range", "ylim")):
            if isinstance(getattr(figure, name), Range1d):
                ends = zip(("start", "end"), limits.get(limit, (None, None)), strict=True)
                fixed = {end: value for end, value in ends if value is not None}
                setattr(figure, name, Range1d(**fixed) if len(fixed) == 2 else DataRange1d(**fixed))
    # An empty layer stays in the overlay, so that the figure can be updated and need not be rebuilt.
    for legend in figure.legend:
        for item in legend.items:
            item.visible = any(_has_data(renderer) for renderer in item.renderers)


def _has_data(renderer: Any) -> bool:
    return any(len(column) for column in renderer.data_source.data.values())
