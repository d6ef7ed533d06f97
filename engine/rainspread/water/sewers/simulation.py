"""Each member's rain through the user's SWMM model. It runs on a copy, in a scratch folder."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.memory import require_room
from rainspread.model.notes import Note, Notes, counted, listed
from rainspread.model.rain import span_of, step_of
from rainspread.model.times import Period
from rainspread.model.water_systems import Sewer, SwmmModel
from rainspread.model.work import CORES, each, report
from rainspread.read.water.swmm import US_UNITS, own_gauge, quoted
from rainspread.water.sewers import swmm_worker
from rainspread.water.site_rain import site_rain

FLOODED_M3 = 0.1
"""A node floods in a member if more than this leaves it."""
_M3S = {"CFS": 0.028316847, "GPM": 6.30902e-5, "MGD": 0.043812636, "CMS": 1.0, "LPS": 1e-3, "MLD": 1 / 86.4}
_FOOT_M = 0.3048
_MOST_REPORTS = 1500
_MEMBERS_A_PROCESS = 5
_LONGEST_MEMBER_S = 900
_POOR_BALANCE_PCT = 5
_SECONDS_BETWEEN_LOOKS = 0.2
_TASK = "Running the sewer model"


@dataclass(frozen=True)
class SewerFlows:
    """Members that failed are left out; the others keep their numbers."""

    data: xr.Dataset
    """`outflow` (member, time) and `flow` (member, time, link) in m³/s, `depth` (member, time, node) and
    `full_depth` (node) in m, and `flood_volume` (member, node) in m³."""
    rain: xr.DataArray
    """mm a step over all subcatchments, `(member, time)`."""
    failed: dict[int, str]
    notes: Notes

    @property
    def flood_chance(self) -> xr.DataArray:
        return (self.data["flood_volume"] > FLOODED_M3).mean("member")


@dataclass(frozen=True)
class _Job:
    model: SwmmModel
    period: Period
    """On the model's clock, as is `report_from`."""
    report_from: pd.Timestamp
    report_step: pd.Timedelta
    step: pd.Timedelta
    rain: np.ndarray
    """mm a step, `(member, time, subcatchment)`, and last the mean of all."""


@dataclass(frozen=True)
class _Member:
    """In the model's own units."""

    series: np.ndarray
    nodes: list[str]
    links: list[str]
    full_depth: list[float]
    flooded: list[float]
    balance_error_pct: float


def simulate_sewer(
    sewer: Sewer, rain: xr.DataArray, *, report_from: pd.Timestamp | None = None
) -> SewerFlows:
    """`rain` is mm a step, `(member, time, site)`, with a site for each subcatchment, in the model's order."""
    model, step, period, notes = sewer.model, step_of(rain), span_of(rain), []
    start = period.start if report_from is None else report_from
    report_step = min(model.report_step, step)
    report_step *= int(np.ceil((period.end - start) / report_step / _MOST_REPORTS))
    # SWMM counts its reports from the start of the run, whenever it begins to write them.
    reports = pd.date_range(period.start, period.end, freq=report_step, unit="ns")
    members, reports = rain.sizes["member"], reports[reports > start]
    require_room(
        members * len(reports) * (len(model.nodes) + len(model.links)), f"The results of {sewer.name}"
    )
    if gaps := np.isnan(rain.values).any((0, 2)).sum():
        text = f"Rain on {sewer.name} is unknown in {counted(gaps, 'step')}; the model takes none, so may run low."
        notes.append(Note("gap", text))
    areas = np.array([part.area_m2 for part in model.subcatchments]) + 1e-9
    depths = np.where(np.isnan(rain.values), 0, rain.values)
    offset = period.start.tz_localize("UTC").tz_convert(ZoneInfo(sewer.timezone)).utcoffset()
    job = _Job(
        model, Period(period.start + offset, period.end + offset), start + offset, report_step, step,
        np.dstack([depths, depths @ areas / areas.sum()]),
    )  # fmt: skip
    size = min(_MEMBERS_A_PROCESS, -(-members // CORES))
    batches = [range(first, min(first + size, members)) for first in range(0, members, size)]
    outcomes = [one for batch in each(partial(_run_batch, job), batches, _TASK) for one in batch]
    failed = {number: outcome for number, outcome in enumerate(outcomes) if isinstance(outcome, str)}
    done = {number: outcome for number, outcome in enumerate(outcomes) if isinstance(outcome, _Member)}
    if not done:
        raise InputError(model.source, f"SWMM failed for every member: {failed[0]}", "Mend the model in SWMM")
    if failed:
        text = f"SWMM failed for {len(failed)} of {counted(members, 'member')}, left out: {listed(list(failed), 20)}."
        notes.append(Note("dropped", f"{text} The first reason: {next(iter(failed.values()))}."))
    if (worst := max(abs(member.balance_error_pct) for member in done.values())) > _POOR_BALANCE_PCT:
        notes.append(
            Note("read", f"SWMM's water balance is out by up to {worst:.0f} %; shorten its routing step.")
        )
    mean = site_rain(rain.values @ (areas / areas.sum())[:, None], rain.indexes["time"], step, [""])
    mean = mean.isel(site=0, member=list(done), time=rain.indexes["time"] > start).drop_vars("site")
    return SewerFlows(_gathered(done, model, reports, report_step), mean, failed, tuple(notes))


def _gathered(
    done: dict[int, _Member], model: SwmmModel, reports: pd.DatetimeIndex, step: pd.Timedelta
) -> xr.Dataset:
    first, metres = next(iter(done.values())), _FOOT_M if model.flow_units in US_UNITS else 1.0
    series = np.array([member.series.T[-len(reports) :] for member in done.values()])
    outflow, depth, flow = np.split(series, [1, 1 + len(first.nodes)], axis=2)
    timed = {"step_seconds": step.total_seconds(), "cell_methods": "time: point"}
    flowing, m3s = timed | {"units": "m3 s-1"}, _M3S[model.flow_units]
    flooded = np.array([member.flooded for member in done.values()]) * metres**3
    return xr.Dataset(
        {
            "outflow": (("member", "time"), outflow[:, :, 0] * m3s, flowing),
            "flow": (("member", "time", "link"), flow * m3s, flowing),
            "depth": (("member", "time", "node"), depth * metres, timed | {"units": "m"}),
            "full_depth": ("node", np.array(first.full_depth) * metres, {"units": "m"}),
            "flood_volume": (("member", "node"), flooded, {"units": "m3"}),
        },
        {
            "member": list(done),
            "time": reports,
            "node": np.array(first.nodes, object),
            "link": np.array(first.links, object),
        },
    )


def _run_batch(job: _Job, members: Sequence[int]) -> list[_Member | str]:
    """A member's results, or why it failed. A failure ends the process, and a new one takes the rest."""
    outcomes: list[_Member | str] = []
    with tempfile.TemporaryDirectory(prefix="rainspread-swmm-") as scratch:
        folder = Path(scratch)
        for name, contents in job.model.attachments.items():
            (folder / name).write_bytes(contents)
        for member in members:
            (folder / f"{member}.inp").write_text(_input_text(job, member), "utf-8")
        while waiting := members[len(outcomes) :]:
            code, complaint = _run_process(folder, waiting)
            for member in waiting:
                if not (folder / f"{member}.json").exists():
                    reason = _reason(folder / f"{member}.rpt") or complaint
                    if code == swmm_worker.REFUSED:
                        raise InputError(
                            job.model.source, f"SWMM refuses it: {reason}", "Mend the model in SWMM"
                        )
                    outcomes.append(reason)
                    break
                outcomes.append(_read_member(folder, member))
    return outcomes


def _run_process(folder: Path, members: Sequence[int]) -> tuple[int | None, str]:
    """Its exit code and its last words. It is ended if the work is cancelled."""
    command = [sys.executable, "-P", swmm_worker.__file__, *map(str, members)]
    deadline, log = time.monotonic() + _LONGEST_MEMBER_S * len(members), folder / "errors.txt"
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors
        ) as process,
    ):
        try:
            while process.poll() is None:
                if time.monotonic() > deadline:
                    return None, f"it ran for over {_LONGEST_MEMBER_S // 60} minutes a member"
                report(_TASK)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_SECONDS_BETWEEN_LOOKS)
        finally:
            process.kill()
    last_words = log.read_text("utf-8", errors="replace").strip().splitlines()[-1:]
    return process.returncode, "".join(last_words).strip(" .") or f"it crashed with code {process.returncode}"


def _read_member(folder: Path, member: int) -> _Member | str:
    found = json.loads((folder / f"{member}.json").read_text("utf-8"))
    series = np.fromfile(folder / f"{member}.f32", np.float32).reshape(
        1 + len(found["nodes"]) + len(found["links"]), -1
    )
    sound = np.isfinite(series).all() and np.isfinite([*found["flooded"], found["balance_error_pct"]]).all()
    return _Member(series, **found) if sound else "its results are not numbers"


def _reason(path: Path) -> str:
    text = path.read_text("utf-8", errors="replace") if path.exists() else ""
    errors = [" ".join(error.split()).rstrip(".:") for error in re.findall(r"ERROR \d+.*", text)]
    return listed(errors, 3)


def _input_text(job: _Job, member: int) -> str:
    """The copy, and after it the member's dates and rain."""
    model, lines = job.model, [job.model.text, "[OPTIONS]", "THREADS 1"]
    for option, instant in (
        ("START", job.period.start),
        ("REPORT_START", job.report_from),
        ("END", job.period.end),
    ):
        lines += [f"{option}_DATE {instant:%m/%d/%Y}", f"{option}_TIME {instant:%H:%M:%S}"]
    lines += [f"REPORT_STEP {_clock(job.report_step)}", "[REPORT]", "NODES ALL", "LINKS ALL", "[RAINGAGES]"]
    parts = len(model.subcatchments)
    gauges = [*((own_gauge(part), part) for part in range(parts)), *((name, parts) for name in model.gauges)]
    lines += [
        f"{quoted(name)} VOLUME {_clock(job.step)} 1 TIMESERIES {own_gauge(part)}" for name, part in gauges
    ]
    # SWMM moves a gauge on only if something that is read after it uses it, which the model's own lines are not.
    lines += ["[HYDROGRAPHS]", *(f"{own_gauge(n)} {quoted(name)}" for n, name in enumerate(model.gauges))]
    depths = job.rain[member] / (25.4 if model.flow_units in US_UNITS else 1)
    # SWMM stamps rain at the start of its step. It takes unlisted steps as dry, and learns the step from the first two.
    starts = [_clock(number * job.step) for number in range(len(depths))]
    lines.append("[TIMESERIES]")
    for part, own in enumerate(depths.T):
        listed_steps = np.flatnonzero((own > 0) | (np.arange(len(own)) < 2))
        lines += [f"{own_gauge(part)} {starts[step]} {own[step]:.6g}" for step in listed_steps]
    return "\n".join(lines) + "\n"


def _clock(duration: pd.Timedelta) -> str:
    minutes, seconds = divmod(round(duration.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
