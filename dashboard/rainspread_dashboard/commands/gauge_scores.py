"""Scores at gauges left out, as lines of text."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from rainspread.model.notes import counted


def gauge_score_lines(scores: dict[str, Any]) -> Iterator[str]:
    yield f"{scores['study']}: {scores['gauges']} gauges, each left out in turn; {scores['wet_pairs']} wet pairs"
    yield f"  RMSE of raw radar        {_shown(scores['radar_rmse_mm'], '{:.2f} mm')}"
    yield f"  RMSE of best estimate    {_shown(scores['estimate_rmse_mm'], '{:.2f} mm')}"
    yield f"  MAE of best estimate     {_shown(scores['estimate_mae_mm'], '{:.2f} mm')}"
    yield f"  CRPS of the ensemble     {_shown(scores['crps_mm'], '{:.2f} mm')}"
    for curve in scores["roc"]:
        label = f"ROC area at {curve['threshold_mm_h']:g} mm/h"
        yield f"  {label:<25}{_shown(curve['area'], '{:.3f}')} ({curve['undefined'] or str(curve['events']) + ' events'})"
    for fit in scores["gof"]:
        label = "GOF, full range" if fit["band"] == 1 else f"GOF, {fit['band']:.0%} band"
        width = _shown(fit["width_mm"], "{:.2f} mm")
        yield f"  {label:<25}{_shown(fit['share'], '{:.2f}')} (ideal {fit['ideal']:.2f}, width {width})"
    for by, rows in groupby(scores["coverage"], itemgetter("by")):
        yield f"  The 90% band by {by}"
        for row in rows:
            yield f"    {row['class']:<23}{row['share']:.2f} (ideal {row['ideal']:.2f}, {counted(row['cases'], 'case')})"


def _shown(value: float | None, form: str) -> str:
    return "undefined" if value is None else form.format(value)
