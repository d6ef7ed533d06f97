"""Whether a calibration can be trusted. The limits are common rules of thumb, and no proof."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainspread.model.notes import counted, listed
from rainspread.scores import nse
from rainspread.water.rivers.floods import flood_peaks

_YEAR = pd.Timedelta(days=365)
_NEAR_PEAK = pd.Timedelta(hours=12)


@dataclass(frozen=True)
class Check:
    title: str
    passed: bool
    found: str


def checklist(
    flow: np.ndarray,
    band: np.ndarray,
    measured: np.ndarray,
    fitted: np.ndarray,
    judged: np.ndarray,
    step: pd.Timedelta,
    at_limit: Sequence[str],
) -> tuple[Check, ...]:
    """`fitted` and `judged` are masks over the steps. `at_limit` names parameters at the top of their range."""
    fitted, judged = (mask & np.isfinite(measured) for mask in (fitted, judged))
    floods, length = flood_peaks(measured, step), int(fitted.sum()) * step
    seen, unseen = floods[fitted[floods]], floods[judged[floods]]
    checks = [
        Check("A year in the fit", length >= 0.95 * _YEAR, counted(length.days, "day")),
        Check("Three floods in the fit", len(seen) >= 3, counted(len(seen), "flood")),
        Check("No parameter at its limit", not at_limit, listed(at_limit, 1) or "none"),
        Check("Validated on a flood", len(unseen) > 0, counted(len(unseen), "flood")),
    ]
    if judged.sum() > 1 and np.ptp(measured[judged]):
        efficiency = float(nse(flow[judged], measured[judged]))
        bias = float(flow[judged].sum() / measured[judged].sum() - 1)
        inside = float(((measured >= band[0]) & (measured <= band[1]))[judged].mean())
        checks += [
            Check("Its NSE is 0.6 or more", efficiency >= 0.6, f"{efficiency:.2f}"),
            Check("Its volume is within 15 %", abs(bias) <= 0.15, f"{100 * bias:+.0f} %"),
            Check("Its band holds 80 %", inside >= 0.8, f"{100 * inside:.0f} %"),
        ]
    if len(unseen):
        near = max(_NEAR_PEAK // step, 1)
        errors = [flow[max(peak - near, 0) : peak + near + 1].max() / measured[peak] - 1 for peak in unseen]
        typical = float(np.median(np.abs(errors)))
        checks.append(Check("Its peaks are within 25 %", typical <= 0.25, f"{100 * typical:.0f} %"))
    return tuple(checks)
