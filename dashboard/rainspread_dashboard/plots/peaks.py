"""Box plots of the members' peaks in each window of time."""

from dataclasses import dataclass

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from rainspread.water.rivers.scores import usual_window, window_peaks
from rainspread_dashboard.plots.fans import Fan
from rainspread_dashboard.plots.hydrographs import few_ticks
from rainspread_dashboard.plots.theme import Theme, finished
from rainspread_dashboard.plots.words import WallClock, rounded

_MOST_BOXES = 200
_BOX_WIDTH = 0.56


@dataclass(frozen=True)
class Peaks:
    fan: Fan
    """Its steps are the windows."""

    @classmethod
    def of(
        cls, flow: xr.DataArray, measured: xr.DataArray | None, window: pd.Timedelta | None, clock: WallClock
    ) -> "Peaks":
        """A window too short for the flow's step, or for its length, gives way to the usual one."""
        length = flow.indexes["time"][-1] - flow.indexes["time"][0]
        if window is None or window < max(length / _MOST_BOXES, length / flow.sizes["time"]):
            window = usual_window(flow)
        observed = None if measured is None else window_peaks(measured, window).values
        return cls(Fan.of(window_peaks(flow, window), clock, quantity="Peak", unit="m³/s", observed=observed))


def peak_boxes(peaks: Peaks, theme: Theme) -> hv.Overlay:
    fan = peaks.fan
    left, x, right = (
        fan.clock.local(fan.ends - fan.step * (0.5 + side * _BOX_WIDTH / 2)) for side in (1, 0, -1)
    )
    lowest, low, median, high, highest = fan.quantiles
    observed = np.full(len(x), np.nan) if fan.observed is None else fan.observed
    known, corners = np.isfinite(observed), ["time", "value", "end", "high"]
    readout = {
        "when": [fan.clock.interval(end, fan.step) for end in fan.ends],
        "median": [f"{rounded(value, 3)} {fan.unit}" for value in median],
        "band": [f"{rounded(a, 3)} to {rounded(b, 3)}" for a, b in zip(lowest, highest, strict=True)],
    }
    tooltips = [("Window", "@when"), ("Median peak", "@median"), ("90 % of members", "@band")]
    unseen = hv.Rectangles(
        (left, 0 * x.astype(float), right, highest, *readout.values()), corners, list(readout)
    )
    has_spread = bool((highest > lowest).any())
    layers = [
        hv.Segments((x, lowest, x, highest), corners, label="90 % of members").opts(
            color=theme.accent, line_width=1.2, show_legend=has_spread
        ),
        hv.Rectangles((left, low, right, high), corners, label="50 %").opts(
            color=theme.accent,
            fill_alpha=0.35,
            line_color=theme.accent,
            line_width=0.8,
            show_legend=has_spread,
        ),
        hv.Segments((left, median, right, median), corners, label="Modelled").opts(
            show_legend=not has_spread, color=theme.accent, line_width=2.2
        ),
        hv.Scatter((x[known], observed[known]), "time", "value", label="Measured").opts(
            color=theme.observed, size=6
        ),
        unseen.relabel(group="Readout").opts(alpha=0, hover_tooltips=tooltips),
    ]
    labels = {"xlabel": f"Time ({fan.clock.name})", "ylabel": f"Peak flow ({fan.unit})"}
    return finished(hv.Overlay(layers), theme, ylim=(0, None), hooks=[few_ticks], **labels)
