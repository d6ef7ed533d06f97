"""Weather models and the blend: `python benchmarks/bench_blend.py [PART ...]`.

Times are of the processor.
"""

import contextlib
import io
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

from blend_cases import ERRORS, LEFT_OUT
from measure import real_data, show
from nowcasters import Made, alone, peak_gb
from sequences import judge

MEMBERS = 20
SWISS = LEFT_OUT[4]


def files():
    from support.real_models import REAL_MODELS, against_eccodes

    for name in REAL_MODELS:
        total, place_m, area = against_eccodes(real_data(), name)
        show(
            f"{name}: total {total:.1e} off, cells {place_m:.1f} m off; area total",
            100 * area,
            "% off",
            at_most=1,
        )


def skill():
    """Each event's CRPS is a share of its nowcast's, so that the wettest does not decide."""
    from rainspread.nowcast import combined
    from rainspread.nowcast.blending.methods import ModelOptions, blended, model_alone

    scores = {}
    for event in LEFT_OUT:
        scans, minutes = event.scans(), [m for m in (15, 30, 60, 120, 180, 240, 360) if m <= 60 * event.hours]
        steps, past = np.array(minutes) // 5 - 1, scans[event.origin - 8 : event.origin + 1]
        observed, common = (
            scans.values[event.origin + 1 + steps],
            {"lead": f"{event.hours}h", "members": MEMBERS},
        )
        nowcast = _crps(combined(past, **common), steps, observed)
        for kind in (*ERRORS, "other day"):
            given = common | {"guidance": event.guidance(kind)}
            raw = model_alone(past, **given | {"members": 1}, options=ModelOptions(perturbed=False))
            found = [
                _crps(made, steps, observed)
                for made in (blended(past, **given), model_alone(past, **given), raw)
            ]
            for lead, shares in zip(minutes, np.transpose(found / nowcast), strict=True):
                scores.setdefault((kind, lead), []).append(shares)
    for (kind, lead), events in sorted(scores.items()):
        (blend, *models), each = np.mean(events, 0), np.array(events)
        is_other = kind == "other day"
        best, worst = (
            1 if is_other else min(1, *models),
            (each[:, 0] / (1 if is_other else np.minimum(each[:, 1:].min(1), 1))).max(),
        )
        what = f"{kind}, +{lead} min: blend {blend:.2f}, model {min(models):.2f}, worst event {worst:.2f}"
        show(what, blend / best, "of best", at_most=1.03 if is_other else 1.02)


def _crps(forecast, steps, observed):
    members = np.array(list(forecast.at_steps(steps)))[..., ::2, ::2]
    return np.array(
        [judge(members[:, k], seen, np.isfinite(seen))[0] for k, seen in enumerate(observed[:, ::2, ::2])]
    )


def bands():
    """As rivers get the blend."""
    days = [(seed, origin) for seed in range(1, 9) for origin in _origins(seed)]
    _show_bands(days, (6, 12), on_grid=False)


def day_bands():
    """The record is one day, so the total is from its fourth scan to its end."""
    _show_bands([(seed, "00:15") for seed in range(1, 25)], (24,), on_grid=False)


def grid_bands():
    _show_bands([(seed, _origins(seed)[seed % 4]) for seed in range(1, 13)], (6, 12), on_grid=True)


def _origins(seed):
    return "00:15", f"{2 + seed % 4:02}:00", f"{6 + seed % 4:02}:00", f"{10 + seed % 3:02}:00"


def _show_bands(cases, spans_h, *, on_grid):
    from rainspread import open_study
    from rainspread.runs.stages import forecast, inputs, outlook, rivers
    from rainspread.runs.study import start_run

    places = {hours: [] for hours in spans_h}
    for seed, origin in cases:
        study = open_study(f"demo:{seed}")
        changes = {
            "origin": f"2024-09-14T{origin}",
            "members": 30,
            "seed": seed,
            "model_lead": f"{spans_h[-1]}h",
        }
        run = start_run(study, study.settings.changed(changes))
        weights = run[rivers.catchment_weights]
        if on_grid:
            totals = run.changed({"nowcast.method": "blended"})[forecast.far_nowcast].totals("1h")
            blend = weights.mean_of_members(totals).values
        else:
            blend = run[outlook.outlook]["blend"].values
        truth = weights.mean(run[inputs.observations].truth.scans(run[forecast.origin].time)).values
        fell = np.cumsum(truth[1:] + truth[:-1], 0) / 24
        for hours, found in places.items():
            low, high = np.quantile(blend[:, :hours].sum(1), [0.05, 0.95], axis=0)
            true = fell[: 12 * hours][-1]
            found.extend((true > high + 0.05).astype(int) - (true < low - 0.05))
    for hours, found in places.items():
        missed = f"{found.count(1)} over, {found.count(-1)} under"
        what = (
            f"demo, {hours} h, {'grid' if on_grid else 'areas'}: {len(found)} totals, {missed}; in the band"
        )
        show(what, 100 * found.count(0) / len(found), "%", at_least=80, at_most=95)


def peer():
    real_data()
    (theirs, their_base), (ours, our_base) = alone(by_pysteps), alone(by_rainspread)
    show(
        f"blended: {ours.seconds:.1f} s against pysteps' {theirs.seconds:.0f} s",
        theirs.seconds / ours.seconds,
        "times",
        at_least=20,
    )
    own, other = ours.peak_gb - our_base, theirs.peak_gb - their_base
    show(
        f"  memory beyond imports and inputs: {own:.2f} GB against {other:.2f} GB",
        own / other,
        "of it",
        at_most=0.25,
    )
    show(
        f"  peak memory: {ours.peak_gb:.2f} GB against {theirs.peak_gb:.2f} GB",
        ours.peak_gb / theirs.peak_gb,
        "of it",
        at_most=0.25,
    )
    for place, (lead, step) in enumerate(_PEER_STEPS.items()):
        seen = SWISS.scans().values[SWISS.origin + 1 + step]
        own, other = (judge(made.scored[:, place], seen, np.isfinite(seen))[0] for made in (ours, theirs))
        show(f"  CRPS at +{lead} min: {own:.3f} against {other:.3f}", own / other, "of it", at_most=1)


_PEER_STEPS = {30: 5, 60: 11, 120: 23}


def by_rainspread():
    """The time includes comparing the model with the radar, and ends with all members in memory."""
    from rainspread.nowcast.blending.methods import blended
    from support.made_models import guidance_at

    scans, guidance = SWISS.scans(), SWISS.guidance("close")
    past = scans[: SWISS.origin + 1]
    blended(past, lead="5min", members=1, guidance=guidance).members.member(0)  # loads the kernels
    base, start = peak_gb(), time.process_time()
    guidance = guidance_at(guidance.origin, past, guidance.placed.model)
    members = blended(past[-9:], lead="2h", members=MEMBERS, guidance=guidance).members.to_array().values
    return Made(time.process_time() - start, peak_gb(), members[:, list(_PEER_STEPS.values())]), base


def by_pysteps():
    """As its own example sets it up. It is given the model on the radar's cells and clock, which is not timed."""
    scans, guidance = SWISS.scans(), SWISS.guidance("close")
    hours = pd.date_range(guidance.runs[0].issued, guidance.runs[0].end, freq="h")
    hourly = np.nan_to_num(guidance.placed.exact().rates(guidance.runs, 0, hours))
    place = np.clip(
        (guidance.origin - hours[0]) / pd.Timedelta("1h") + np.arange(25) / 12 - 0.5, 0, len(hourly) - 1
    )
    model = np.array([hourly[int(k)] + k % 1 * (hourly[int(np.ceil(k))] - hourly[int(k)]) for k in place])
    with (
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
        tempfile.TemporaryDirectory() as folder,
    ):
        from pysteps import blending, motion

        base, start = peak_gb(), time.process_time()
        radar, model = (
            np.where(rain >= 0.1, 10 * np.log10(np.fmax(rain, 0.1)), -15).astype(float)
            for rain in (scans.values[SWISS.origin - 2 : SWISS.origin + 1], model)
        )
        follow = motion.get_method("LK")
        winds = [follow(model[step : step + 2]) for step in range(24)]
        members = blending.steps.forecast(
            radar,
            model[None],
            follow(radar),
            np.array([winds[0], *winds])[None],
            24,
            5,
            guidance.origin.to_pydatetime(),
            MEMBERS,
            precip_thr=-10.0,
            kmperpixel=1.0,
            vel_pert_method=None,
            seed=24,
            outdir_path_skill=folder,
        )
    taken, peak, scored = time.process_time() - start, peak_gb(), members[:, list(_PEER_STEPS.values())]
    return Made(taken, peak, np.where(scored < -10, 0, 10 ** (scored / 10)).astype(np.float32)), base


if __name__ == "__main__":
    parts = {part.__name__: part for part in (files, skill, bands, day_bands, grid_bands, peer)}
    for name in sys.argv[1:] or parts:
        parts[name]()
