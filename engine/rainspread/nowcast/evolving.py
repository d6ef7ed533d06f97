"""Nowcasts in which rain grows and decays as it moves. Their machinery is imported on use, since it is slow to load."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from rainspread.model.notes import Note, Notes
from rainspread.model.times import HOUR
from rainspread.nowcast.correction import Correction, RadarError
from rainspread.nowcast.history import History, MotionOptions
from rainspread.nowcast.image_statistics import ImageStatistics
from rainspread.nowcast.moved import Lead
from rainspread.nowcast.result import Nowcast

_STATISTICS_WINDOW = 3 * HOUR


class BeadsOptions(MotionOptions):
    statistics: Literal["adaptive", "fixed"] = Field(
        "adaptive",
        title="Forecast of wet area and mean",
        description="A model that forgets older scans, or one fitted to the past three hours alike.",
    )
    forgetting: float = Field(
        0.95, ge=0.5, le=1, title="Forgetting factor", description="Each scan counts this much of the next."
    )
    ratio_limit: float = Field(
        1.2,
        gt=1,
        le=5,
        title="Ratio limit",
        description="The most that wet area or mean may change by in a step.",
    )

    def looks_back(self, step: pd.Timedelta) -> pd.Timedelta:
        return max(_STATISTICS_WINDOW, 8 * step)


class CombinedOptions(MotionOptions):
    radar_error: bool = Field(
        True, title="Uncertainty in the radar", description="Each member has its own starting field."
    )
    motion: bool = Field(True, title="Uncertainty in the motion", description="Each member goes its own way.")
    growth: bool = Field(
        True, title="Growth and decay", description="Each member's rain grows and dies by itself."
    )


def sprog(
    scans: xr.DataArray, *, lead: Lead = HOUR, members: int = 1, seed: int = 0,
    correction: Correction | None = None, options: MotionOptions = MotionOptions(),
) -> Nowcast:  # fmt: skip
    """Let each scale fade as fast as it has been changing, and keep the wet area and mean (Seed, 2003).

    Along the motion, each wavenumber follows z(t) = φ₁ z(t-1) + φ₂ z(t-2).

    Parameters
    ----------
    scans, lead
        Scans in mm/h or mm, `(time, y, x)`, of which the last is the origin; and how far to forecast.
    members, seed, correction
        They are not used.
    options
        How the motion is estimated.

    Returns
    -------
    A nowcast of one member in mm/h, `(member, time, y, x)`, at the scans' interval.
    """
    history = History.of(scans, lead, least_scans=3)
    motion = history.motion(options)
    nowcast = _evolve(history.started(options), motion, 1, 0, growth="fading")
    rain = np.where(nowcast.inflow, np.nan, nowcast.members.member(0))  # type: ignore[arg-type]
    return replace(history.result(rain, motion), start=nowcast.start, notes=nowcast.notes)


def steps(
    scans: xr.DataArray, *, lead: Lead = HOUR, members: int = 20, seed: int = 0,
    correction: Correction | None = None, options: MotionOptions = MotionOptions(),
) -> Nowcast:  # fmt: skip
    """Forecast as `sprog` does, with noise in place of what fades and an error in the motion (Bowler et al.,
    2006).

    Along the motion, each wavenumber follows z(t) = φ₁ z(t-1) + φ₂ z(t-2) + noise.

    Parameters
    ----------
    scans, lead
        Scans in mm/h or mm, `(time, y, x)`, of which the last is the origin; and how far to forecast.
    members, seed
        The size of the ensemble, and the seed of its random numbers.
    correction, options
        The correction is not used. The options say how the motion is estimated.

    Returns
    -------
    A nowcast whose `members` are in mm/h, `(member, time, y, x)`, at the scans' interval.
    """
    history = History.of(scans, lead, least_scans=3)
    return _evolve(
        history.started(options), history.motion(options), members, seed, growth="by scale", drifts=True
    )


def beads(
    scans: xr.DataArray, *, lead: Lead = HOUR, members: int = 20, seed: int = 0,
    correction: Correction | None = None, options: BeadsOptions = BeadsOptions(),
) -> Nowcast:  # fmt: skip
    """Forecast by the String of Beads model (Pegram and Clothier, 2001).

    Each cell's normal score follows z(t) = φ₁ z(t-1) + φ₂ z(t-2) + noise along the motion, under a forecast of
    the wet area and the mean flux.

    Parameters
    ----------
    scans, lead
        Scans in mm/h or mm, `(time, y, x)`, of which the last is the origin; and how far to forecast.
    members, seed
        The size of the ensemble, and the seed of its random numbers.
    correction, options
        The correction is not used. The options set the motion and the fit of wet area and mean.

    Returns
    -------
    A nowcast whose `members` are in mm/h, `(member, time, y, x)`, at the scans' interval.
    """
    history = History.of(scans, lead, least_scans=3)
    statistics = ImageStatistics.fit(
        history.recent(options.looks_back(history.step)),
        history.steps,
        forgetting=options.forgetting if options.statistics == "adaptive" else 1.0,
        ratio_limit=options.ratio_limit,
    ) if (history.latest > 0).any() else None  # fmt: skip
    motion = history.motion(options)
    nowcast = _evolve(
        history.started(options), motion, members, seed, growth="by cell", statistics=statistics
    )
    text = "Fewer than six wet scans precede the origin, so wet area and mean wander at a usual pace."
    return nowcast.noting(Note("default", text)) if statistics and not statistics.is_fitted else nowcast


def combined(
    scans: xr.DataArray, *, lead: Lead = HOUR, members: int = 20, seed: int = 0,
    correction: Correction | None = None, options: CombinedOptions = CombinedOptions(),
) -> Nowcast:  # fmt: skip
    """Forecast from the radar as the gauges correct it. Each member has its own starting field, motion and growth.

    It joins the starting error of `radar_error` to the evolution of `steps`, and is Rainspread's own.

    Parameters
    ----------
    scans, lead
        Scans in mm/h or mm, `(time, y, x)`, of which the last is the origin; and how far to forecast.
    members, seed
        The size of the ensemble, and the seed of its random numbers.
    correction, options
        The gauges' `Correction`, if any; and a switch for each source of uncertainty.

    Returns
    -------
    A nowcast whose `members` are in mm/h, `(member, time, y, x)`, at the scans' interval.
    """
    history = History.of(scans, lead, least_scans=3)
    motion = history.motion(options)
    if correction:
        history = history.with_values(correction.applied(history.scans.values[-3:]))
    return _evolve(
        history.started(options),
        motion,
        members,
        seed,
        growth="by scale" if options.growth else None,
        drifts=options.motion,
        errs=options.radar_error,
        correction=correction,
    )


def _evolve(
    history: History,
    motion: np.ndarray,
    members: int,
    seed: int,
    *,
    growth: Literal["fading", "by scale", "by cell"] | None,
    drifts: bool = False,
    errs: bool = False,
    correction: Correction | None = None,
    statistics: ImageStatistics | None = None,
) -> Nowcast:
    from rainspread.nowcast.canvas import Canvas
    from rainspread.nowcast.cascade import Cascade
    from rainspread.nowcast.generator import Drift, Generator, Growth, starting_canvas
    from rainspread.nowcast.wander import Wander

    if not (history.latest > 0).any():
        dry = np.repeat(history.latest[None], history.steps, 0)
        return history.result(dry, motion, members=members, inflow=np.zeros(dry.shape, bool))
    canvas = Canvas.round(history, motion)
    cascade = Cascade.fit(history, motion, canvas, anchors=growth == "by scale")
    noise = growth != "fading"
    outlook = statistics or (
        Wander.of(history) if noise else Wander.steady(cascade.scores.wet_area, history.steps)
    )
    cells = replace(history.cells, ny=canvas.shape[0], nx=canvas.shape[1])
    generator = Generator(
        canvas,
        starting_canvas(history, canvas, cascade),
        seed,
        Growth.of(cascade, canvas, motion, outlook, noise=noise, by_scale=growth != "by cell")
        if growth
        else None,
        Drift.of(history, motion) if drifts else None,
        RadarError.on(cells, history.step, correction, wraps=True) if errs else None,
    )
    inflow = canvas.inflow()
    nowcast = history.result(
        canvas.carried(generator.start), motion, draw=generator, members=members, inflow=inflow
    )
    share = inflow[-1].sum() / canvas.known.sum() if noise else 0
    return nowcast.noting(
        *cascade.notes, *(generator.error.notes if generator.error else ()), *_inflow_notes(share)
    )


def _inflow_notes(share: float) -> Notes:
    text = f"By the nowcast's end, {share:.0%} of the area has rain from beyond the radar's view, which is simulated."
    return (Note("gap", text),) if share >= 0.005 else ()
