"""The storm's time line, arrows of motion, and charts by scale."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.events import Tap

from rainspread.model.grid import Grid, grid_of
from rainspread.nowcast import Nowcast
from rainspread.numerics.spectra import Spectrum
from rainspread_dashboard.plots.theme import Theme, finished
from rainspread_dashboard.plots.words import WallClock, spoken

_ARROWS_A_SIDE = 9
_ARROW_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60, 120)
_BARB = 0.3 * np.exp(0.45j)
_WAVELENGTH = "Wavelength (km)"


@dataclass(frozen=True)
class Storm:
    rain: pd.Series
    """The radar's mean in mm/h, by scan."""
    origin: pd.Timestamp
    end: pd.Timestamp
    clock: WallClock


def storm_chart(storm: Storm, theme: Theme, on_pick: Callable[[np.datetime64], None]) -> hv.Overlay:
    """`on_pick` hears the wall-clock time of a click."""
    times, rain = storm.clock.local(pd.DatetimeIndex(storm.rain.index)), storm.rain.fillna(0).to_numpy()
    start, end = storm.clock.local(pd.DatetimeIndex([storm.origin, storm.end]))
    top = 1.05 * max(rain.max(), 0.01)
    layers = [
        hv.Area((times, rain), "time", "value", label="Mean radar rain").opts(
            color=theme.muted, alpha=0.45, line_alpha=0
        ),
        hv.Area(([start, end], [top, top]), "time", "value", label="Forecast").opts(
            color=theme.accent, alpha=0.2, line_alpha=0
        ),
        hv.Curve(([start, start], [0, top]), "time", "value", label="Origin").opts(
            color=theme.accent, line_width=2
        ),
    ]
    labels = {"xlabel": "", "ylabel": "mm/h", "show_legend": False, "yticks": 3, "toolbar": None}
    return finished(
        hv.Overlay(layers), theme, ylim=(0, None), hooks=[partial(_hear_clicks, on_pick)], **labels
    )


def _hear_clicks(on_pick: Callable[[np.datetime64], None], plot: Any, _element: Any) -> None:
    if not plot.handles.get("hears_clicks"):
        plot.handles["hears_clicks"] = True
        plot.state.x_range.range_padding = 0
        plot.state.name = "storm"
        plot.state.on_event(Tap, lambda tap: on_pick(np.datetime64(int(tap.x), "ms")))


@dataclass(frozen=True)
class Arrows:
    x: np.ndarray
    y: np.ndarray
    """One path broken by NaN, in the metres of the map."""
    words: str

    @classmethod
    def of(cls, nowcast: Nowcast, drawn: Grid) -> "Arrows":
        """Each is as long as the rain travels in a round time."""
        grid, (north, east) = grid_of(nowcast.start), nowcast.velocity().values
        stride = max(max(grid.shape) // _ARROWS_A_SIDE, 1)
        picked = (slice(stride // 2, None, stride),) * 2
        speed = (east + 1j * north)[picked]
        if not (shown := np.isfinite(nowcast.start.values[0][picked]) & (np.abs(speed) > 0.1)).any():
            return cls(np.empty(0), np.empty(0), "")
        tails, speed = (grid.x + 1j * grid.y[:, None])[picked][shown], speed[shown]
        fitting = 0.75 * stride * grid.dx / np.quantile(np.abs(speed), 0.9) / 60
        minutes = max((one for one in _ARROW_MINUTES if one <= fitting), default=_ARROW_MINUTES[0])
        way = speed * 60 * minutes
        tips = tails + way
        path = np.column_stack(
            [tails, tips, tips - way * _BARB, tips, tips - way * _BARB.conj(), tips * np.nan]
        ).ravel()
        x, y = drawn.project(*grid.unproject(path.real, path.imag))
        known = np.isfinite(path)
        words = f"arrows: {minutes} min of travel"
        return cls(np.where(known, x, np.nan), np.where(known, y, np.nan), words)


def spectrum_chart(spectra: Mapping[str, Spectrum], theme: Theme) -> hv.Overlay:
    layers = [
        hv.Curve(
            (spectrum.wavelengths_m / 1000, np.where(spectrum.power > 0, spectrum.power, np.nan)),
            "km",
            "value",
            label=name,
        ).opts(color=colour, line_width=2, hover_tooltips=[(_WAVELENGTH, "@km{0.0}"), ("Power", "@value")])
        for (name, spectrum), colour in zip(spectra.items(), theme.series, strict=False)
    ]
    return _by_wavelength(layers, theme, ylabel="Power (mm²/h²)", logy=True)


def persistence_chart(
    curves: tuple[np.ndarray, Mapping[pd.Timedelta, np.ndarray]], theme: Theme
) -> hv.Overlay:
    """Wavelengths in metres, and the correlation at each by the age of the earlier scan."""
    layers = [
        hv.Curve((curves[0] / 1000, values), "km", "value", label=f"After {spoken(age)}").opts(
            color=colour,
            line_width=2,
            hover_tooltips=[(_WAVELENGTH, "@km{0.0}"), ("Correlation", "@value{0.00}")],
        )
        for (age, values), colour in zip(curves[1].items(), theme.series, strict=False)
    ]
    return _by_wavelength(layers, theme, ylabel="Correlation", ylim=(-0.2, 1.05))


def _by_wavelength(layers: list[hv.Curve], theme: Theme, **options: Any) -> hv.Overlay:
    ticks = [(km, f"{km:g}") for km in (0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)]
    return finished(hv.Overlay(layers), theme, xlabel=_WAVELENGTH, logx=True, xticks=ticks, **options)
