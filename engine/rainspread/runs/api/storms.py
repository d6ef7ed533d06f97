"""A study's method for finding its events."""

from typing import Any

from rainspread.model.times import format_instant
from rainspread.prepare.storms import Storm
from rainspread.runs.api.base import Span, StudyBase
from rainspread.runs.graph import Run
from rainspread.runs.stages import storms


class StormMethods(StudyBase):
    def storms(
        self, *, catchment: str | None = None, grid: bool = False, period: Span = None, **settings: Any
    ) -> dict[str, Any]:
        """List the record's rainfall events, or those that touch `period`. Six dry hours part two events.

        Parameters
        ----------
        catchment, grid
            The events are ranked for this catchment, by default the first, or for all that the radar covers.
        period, **settings
            As described under `Study`.

        Returns
        -------
        Plain values. Each entry of `storms`, the largest first, has `start`, `end` and `peak_time` in UTC, the
        areal `total_mm` and `peak_mm_h` of the unadjusted rain, the share of its steps that was `observed`, and
        the measured `peak_flow_m3s` and `peak_flow_time` or None. Its `period` holds the storm and the river's
        recession, for use in any other method.
        """
        settings.update(period=period)
        run = self._run(settings)
        area = storms.WHOLE_GRID if grid else catchment
        record, period = storms.record_of(run, area), run.settings.period
        found = [storm for storm in record.storms if period is None or period.overlap(storm.period)]
        return {
            "study": self.about.name,
            "area": area or storms.areas(run)[0],
            "rain": "raw radar" if record.is_radar else "the catchment's series",
            "storms": [_plain(run, storm) for storm in found],
            "notes": list(map(str, run.notes)),
        }


def _plain(run: Run, storm: Storm) -> dict[str, Any]:
    return {
        "start": format_instant(storm.period.start),
        "end": format_instant(storm.period.end),
        "peak_time": format_instant(storm.peak_time),
        "total_mm": round(storm.total_mm, 3),
        "peak_mm_h": round(storm.peak_mm_h, 3),
        "observed": round(storm.observed, 3),
        "peak_flow_m3s": storm.peak_flow_m3s and round(storm.peak_flow_m3s, 3),
        "peak_flow_time": storm.peak_flow_time and format_instant(storm.peak_flow_time),
        "period": str(storms.period_round(run, storm).period),
    }
