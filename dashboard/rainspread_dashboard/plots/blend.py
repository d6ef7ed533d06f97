"""The blend with a weather model: its weights by lead time, and its fan beside the nowcast's and the model's."""

from dataclasses import dataclass

import holoviews as hv
import numpy as np
import xarray as xr

from rainspread_dashboard.plots.fans import Fan, fan_layers, over_time
from rainspread_dashboard.plots.theme import Theme, finished

_SOURCES = {"extrapolation": "Extrapolation", "model": "Model", "noise": "Noise"}
_LEAD = "Hours ahead"


@dataclass(frozen=True)
class BlendFan:
    blend: Fan
    means: dict[str, np.ndarray]
    """The members' mean at the fan's steps, by its label."""


def blend_fan_chart(data: BlendFan, theme: Theme) -> hv.Overlay:
    fan = data.blend
    middles = fan.clock.local(fan.ends - fan.step / 2)
    lines = [
        hv.Curve((middles, values), "time", "value", label=label).opts(
            color=colour, line_width=1.8, line_dash="dashed"
        )
        for (label, values), colour in zip(data.means.items(), theme.series[2:], strict=False)
    ]
    layers = [layer for layer in fan_layers(fan, theme) if len(layer)]
    return over_time(hv.Overlay([*layers, *lines]), fan, theme)


def weights_chart(weights: xr.Dataset, theme: Theme) -> hv.Overlay:
    """Of one wavelength."""
    hours = weights["lead_h"].values
    percent = np.array([100 * weights[name].values for name in _SOURCES])
    colours = (theme.series[2], theme.series[3], theme.rule)
    layers = [
        hv.Area((hours, top - size, top), "lead", ["value", "high"], label=title).opts(
            color=colour, alpha=0.85, line_alpha=0
        )
        for title, size, top, colour in zip(
            _SOURCES.values(), percent, percent.cumsum(0), colours, strict=True
        )
    ]
    share = hv.Curve(
        (hours, 100 * weights["model_share"].values, *percent),
        "lead",
        ["value", *_SOURCES],
        label="Model's share",
    )
    tooltips = [(_LEAD, "@lead{0.0}"), *((title, f"@{name}{{0}} %") for name, title in _SOURCES.items())]
    share.opts(color=theme.ink, line_width=1.5, hover_tooltips=tooltips, hover_mode="vline")
    ticks = [(hour, f"{hour:g}") for hour in (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48)]
    return finished(
        hv.Overlay([*layers, share]),
        theme,
        xlabel=_LEAD,
        ylabel="Share of the variance (%)",
        ylim=(0, 102),
        xlim=(hours[0], hours[-1]),
        logx=True,
        xticks=ticks,
    )
