"""Fan charts: where the members lie through time, with what was measured over them."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.rain import is_instant, step_of, times_of
from rainspread_dashboard.plots.river_words import Crest
from rainspread_dashboard.plots.theme import Theme, finished
from rainspread_dashboard.plots.words import WallClock, rounded

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_MEMBERS_DRAWN = 100
_PLAIN_LABELS = {"90 % of members": "Likely range", "Median": "Middle"}
_LEFT_OUT = ("50 %", "Members", "True rain")


@dataclass(frozen=True)
class Fan:
    """Series are by step, and NaN where unknown."""

    ends: pd.DatetimeIndex
    step: pd.Timedelta
    """Zero if the values hold at instants."""
    clock: WallClock
    quantity: str
    unit: str
    quantiles: np.ndarray
    """At 5, 25, 50, 75 and 95 %."""
    members: np.ndarray
    """Those that are to be drawn, `(member, time)`."""
    observed: np.ndarray | None = None
    observed_label: str = "Measured"
    truth: np.ndarray | None = None
    crest: Crest | None = None
    """Members peak at different times, so the range of their peaks is no part of the band."""
    baseline: "Fan | None" = None

    @classmethod
    def of(
        cls,
        members: xr.DataArray,
        clock: WallClock,
        *,
        with_members: bool = False,
        with_crest: bool = False,
        **fields: Any,
    ) -> "Fan":
        """From `(member, time)`."""
        step = pd.Timedelta(0) if is_instant(members) else step_of(members)
        drawn = members.values[: _MOST_MEMBERS_DRAWN if with_members else 0]
        quantiles, crest = _quantiles(members.values), Crest.of(members) if with_crest else None
        return cls(times_of(members), step, clock, quantiles=quantiles, members=drawn, crest=crest, **fields)


def _quantiles(members: np.ndarray) -> np.ndarray:
    """Of the members that know a step, if half of them do."""
    if (known := np.isfinite(members)).all():
        return np.quantile(members, _LEVELS, axis=0)
    usable = 2 * known.sum(0) >= len(members)
    return np.where(usable, np.nanquantile(np.where(usable, members, 0), _LEVELS, axis=0), np.nan)


def fan_layers(fan: Fan, theme: Theme, *, stepped: bool = False) -> hv.Overlay:
    """A step's mean stands at its middle or, if `stepped`, all along it."""
    middles = fan.clock.local(fan.ends - fan.step / 2)
    stepped = stepped and bool(fan.step)
    edges = _edges(fan)
    # Lines run on to the period's ends, so that every chart of these steps has the same time axis.
    x = edges if stepped else np.concatenate([edges[:1], middles, edges[-1:]])

    def along(values: np.ndarray) -> np.ndarray:
        return (
            np.repeat(values, 2, axis=-1)
            if stepped
            else np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
        )

    def band(low: np.ndarray, high: np.ndarray, label: str, alpha: float) -> hv.Area:
        area = hv.Area((x, along(low), along(high)), "time", ["value", "high"], label=label)
        return area.opts(color=theme.accent, alpha=alpha, line_alpha=0)

    def line(values: np.ndarray | None, label: str, **style: Any) -> hv.Curve:
        data = (x[:0], []) if values is None else (x, along(values))
        return hv.Curve(data, "time", "value", label=label).opts(**style)

    lowest, low, median, high, highest = fan.quantiles
    strands = np.pad(along(fan.members), ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    members = hv.Curve(
        (np.tile(np.append(x, x[-1]), len(fan.members)), strands), "time", "value", label="Members"
    )
    known = np.zeros(len(middles), bool) if fan.observed is None else np.isfinite(fan.observed)
    observed = (middles[known], fan.observed[known] if fan.observed is not None else [])
    return hv.Overlay(
        [
            band(lowest, highest, "90 % of members", 0.18),
            band(low, high, "50 %", 0.32),
            members.opts(color=theme.accent, line_width=0.7, alpha=0.35),
            line(median, "Median", color=theme.accent, line_width=2),
            line(fan.truth, "True rain", color=theme.ink, line_width=1.2, line_dash="dotted"),
            hv.Scatter(observed, "time", "value", label=fan.observed_label).opts(
                color=theme.observed, size=5 if len(middles) < 100 else 2.5
            ),
            *laid_over(fan, theme, stepped=stepped),
            _readout(fan, middles),
        ]
    )


def fan_chart(fan: Fan, theme: Theme, *, stepped: bool = False, forecast: Fan | None = None) -> hv.Overlay:
    layers = [
        *fan_layers(fan, theme, stepped=stepped),
        *_other_run(forecast, "Forecast", theme.series[2], stepped),
    ]
    return over_time(hv.Overlay(layers), fan, theme)


def laid_over(fan: Fan, theme: Theme, *, stepped: bool = False) -> list[hv.Element]:
    """Its crest and its baseline, where it has them."""
    held = _other_run(fan.baseline, "Baseline", theme.series[3], stepped) if fan.baseline else []
    return [*held, *_crest_layers(fan, theme)]


def _other_run(fan: Fan | None, label: str, colour: str, stepped: bool) -> list[hv.Element]:
    """A band and a median, to lay over another fan. With none, the same layers stand empty."""
    x, quantiles = np.empty(0, "datetime64[ns]"), np.empty((len(_LEVELS), 0))
    if fan and stepped and fan.step:
        x, quantiles = _edges(fan), np.repeat(fan.quantiles, 2, axis=-1)
    elif fan:
        x, quantiles = fan.clock.local(fan.ends - fan.step / 2), fan.quantiles
    band = hv.Area((x, quantiles[0], quantiles[-1]), "time", ["value", "high"], label=label)
    median = hv.Curve((x, quantiles[2]), "time", "value", label=label)
    return [band.opts(color=colour, alpha=0.25, line_alpha=0), median.opts(color=colour, line_width=1.5)]


def _crest_layers(fan: Fan, theme: Theme) -> list[hv.Element]:
    """The median and the 90 % range of the members' highest values: the numbers that headlines give."""
    if fan.crest is None:
        return []
    x = fan.clock.local(pd.DatetimeIndex([fan.crest.time - fan.step / 2] * 2))
    low, middle, high = np.quantile(fan.crest.flows, [0.05, 0.5, 0.95])
    return [
        hv.Curve((x, [low, high]), "time", "value", group="Range of peaks").opts(
            color=theme.ink, line_width=1.2
        ),
        hv.Scatter((x[:1], [middle]), "time", "value", label="Highest").opts(
            color=theme.ink, marker="diamond", size=9
        ),
    ]


def over_time(layers: hv.Overlay, fan: Fan, theme: Theme, *, from_zero: bool = True) -> hv.Overlay:
    """Finish `fan_layers`, with whatever has been laid over them."""
    labels = {"xlabel": f"Time ({fan.clock.name})", "ylabel": f"{fan.quantity} ({fan.unit})"}
    return finished(layers, theme, ylim=(0 if from_zero else None, None), hooks=[_fill_width], **labels)


def _edges(fan: Fan) -> np.ndarray:
    return np.column_stack([fan.clock.local(fan.ends - fan.step), fan.clock.local(fan.ends)]).ravel()


def _readout(fan: Fan, middles: np.ndarray) -> hv.Curve:
    """An unseen line that carries the tooltip."""
    lowest, _, median, _, highest = fan.quantiles
    observed = np.full(len(middles), np.nan) if fan.observed is None else fan.observed
    columns = {
        "time": middles,
        "value": median,
        "when": [
            fan.clock.interval(end, fan.step) if fan.step else fan.clock.instant(end) for end in fan.ends
        ],
        "median": [f"{rounded(value, 3)} {fan.unit}" for value in median],
        "band": [
            f"{rounded(low, 3)} to {rounded(high, 3)}" for low, high in zip(lowest, highest, strict=True)
        ],
        "observed": [rounded(value, 3) if np.isfinite(value) else "none" for value in observed],
    }
    tooltips = [
        ("Time", "@when"),
        ("Median", "@median"),
        ("90 % of members", "@band"),
        ("Measured", "@observed"),
    ]
    curve = hv.Curve(columns, "time", ["value", "when", "median", "band", "observed"], group="Readout")
    return curve.opts(alpha=0, hover_tooltips=tooltips, hover_mode="vline", show_legend=False)


def _fill_width(plot: Any, _element: Any) -> None:
    plot.state.x_range.range_padding = 0
    plot.state.min_border_left = 56  # so that charts above one another share their time axis


def plain_layers(fan: Fan, theme: Theme, *, stepped: bool = False) -> list[hv.Element]:
    """For the briefing: one band, under labels that ask for no knowledge of ensembles."""
    layers = [layer for layer in fan_layers(fan, theme, stepped=stepped) if layer.label not in _LEFT_OUT]
    return [layer.relabel(_PLAIN_LABELS.get(layer.label, layer.label)) for layer in layers]
