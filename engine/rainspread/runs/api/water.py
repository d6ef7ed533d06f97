"""A study's methods for rivers, sewers and aquifers."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.options import Options, flatten
from rainspread.runs import water_results as results
from rainspread.runs.api.base import Out, StudyBase, deliver
from rainspread.runs.graph import Run
from rainspread.runs.provenance import provenance
from rainspread.runs.stages import forecast, inputs, rivers, water_forecast
from rainspread.runs.stages.inputs import radar_record
from rainspread.runs.stages.reforecast import reforecast
from rainspread.runs.stages.weather_model import no_model, placed_model
from rainspread.runs.water_exports import ExportFormat, export_members
from rainspread.water.rivers.frequency import RETURN_PERIODS
from rainspread.water.rivers.models import RiverMethod
from rainspread.water.rivers.protocol import RiverModel
from rainspread.water.rivers.simulation import RiverFlows
from rainspread.water.rivers.site_model import SiteModel
from rainspread.write.parameters import parameters_path, write_parameters


class WaterMethods(StudyBase):
    """With an `origin`, a result is a forecast from that time; without one it is for the rain that fell."""

    def flow(
        self, *, model: RiverModel | None = None, sources: bool = False, out: Out = None, **settings: Any
    ) -> xr.Dataset:
        """`flow` in m³/s and `rain` in mm a step, `(member, time, site)`, and `measured_flow`.

        `peak_flow` is the highest within each step, and `modelled_flow` has neither updating nor the model's own
        error. With a rating table there is `level` in metres too. For the rain that fell in a study without radar,
        `flow` is the model's own and has no members; `flow_band`, `(quantile, time, site)`, gives its error.

        `model` is a river model of your own. `sources` adds `source_flow`, from gauges alone, raw radar and the
        best estimate.
        """
        run, ahead = self._timed_run(settings)
        if sources and (ahead or model or run.settings.drawn):
            cause = "they are compared only for the rain that fell on the study's own catchments"
            raise InputError("sources", cause, "Leave out the origin, the drawn catchment and your own model")
        flows = _own_model(run, model, ahead) if model else results.flows_of(run, ahead)
        has_radar = run.settings.drawn != () or run[rivers.catchment_weights] is not None
        if ahead or has_radar or rivers.setup_of(run).varies_parameters:
            data = results.flow_data(flows)
        else:
            alone = run.changed({"model_error": False})
            data = results.lone_flow_data(
                _own_model(alone, model, False) if model else alone[rivers.river_flows], flows
            )
        if sources:
            data = data.assign(source_flow=run[rivers.source_flows])
        if flows.origin:
            data.attrs["origin"] = f"{flows.origin.isoformat()}Z"
        return deliver(results.with_levels(data, run), run, out)

    def reforecast(
        self,
        period: Any = None,
        *,
        every: str | pd.Timedelta | None = None,
        compare: bool = False,
        out: Out = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Flow forecasts from an origin `every` 3 hours of `period`, up to `flow_lead` ahead.

        `flow` is m³/s, `(member, origin, lead, site)`, beside `measured_flow` and `persistence`. Where there is
        radar the rain is the nowcast's, blended with any weather model's. With neither it is the rain that fell, and
        `has_nowcast` is 0. `compare` adds `flow_nowcast` and `flow_model`, each from that source of rain alone.
        """
        run = self._reforecast_run(period, every, settings)
        apart = (
            {f"flow_{name}": one[reforecast].data["flow"] for name, one in _apart(run).items()}
            if compare
            else {}
        )
        return deliver(results.with_levels(run[reforecast].data, run).assign(apart), run, out)

    def reforecast_scores(
        self,
        period: Any = None,
        *,
        every: str | pd.Timedelta | None = None,
        compare: bool = False,
        **settings: Any,
    ) -> pd.DataFrame:
        """Of `reforecast`, by site and lead: the 90 % band's GOF and width, CRPS, NSE, and each level's ROC area.

        With `compare`, the first index is the `rain`: blend, nowcast or model.
        """
        run = self._reforecast_run(period, every, settings)
        if compare:
            runs = {"blend": run.changed({"weather_model": "blend"}), **_apart(run)}
            tables = {name: results.replay_table(one, "by_lead") for name, one in runs.items()}
            return _recorded(pd.concat(tables, names=["rain"]), run)
        return _recorded(results.replay_table(run, "by_lead"), run)

    def reforecast_floods(
        self, period: Any = None, *, every: str | pd.Timedelta | None = None, **settings: Any
    ) -> pd.DataFrame:
        """Of `reforecast`, a row for each flood: its peak, the earliest forecast of that, and the hours of warning."""
        run = self._reforecast_run(period, every, settings)
        return _recorded(results.replay_table(run, "floods"), run)

    def return_periods(self, years: Sequence[float] = RETURN_PERIODS, **settings: Any) -> pd.DataFrame:
        """The flow in m³/s of each return period in `years`, with a 90 % interval, where there are ten years of flow."""
        if not all(one > 1 for one in years):
            raise InputError("years", "a return period is longer than a year", "Give numbers above 1")
        run = self._run(settings)
        return _recorded(results.return_period_table(run, years), run)

    def _reforecast_run(self, period: Any, every: Any, settings: dict[str, Any]) -> Run:
        """Unlike a page, it replays every origin."""
        own = {"reforecast.most_nowcasts": 100_000, "period": period, "reforecast.every": every}
        return self._run(own, flatten(settings))

    def warnings(self, **settings: Any) -> pd.DataFrame:
        """For each site and warning level: the `chance` of reaching it, and the `early`, `likely` and `late` time."""
        run, ahead = self._timed_run(settings)
        return _recorded(results.warning_table(run, ahead), run)

    def flow_scores(self, *, sources: bool = False, **settings: Any) -> pd.DataFrame:
        """NSE, KGE and GOF against measured flow, by site: of the members and, with `sources`, of each source."""
        run, ahead = self._timed_run(settings)
        return _recorded(results.score_table(run, ahead, with_sources=sources), run)

    def calibrate(
        self, period: Any = None, *, validation: Any = None, objective: str | None = None, rain: str | None = None,
        out: Out = None, **settings: Any,
    ) -> xr.Dataset:  # fmt: skip
        """Fit the river model and its error on `period`; by default, on the first two thirds of the floods.

        `flow`, `(time, site)`, is for the whole record. The attribute `checks` is the checklist, as JSON.

        Beside `out` goes OUT.parameters.json, which a study can name as a catchment's `parameters`.
        """
        own = {"period": period, "validation": validation, "objective": objective, "rain": rain}
        run = self._run(settings, flatten(own, "calibration."))
        result = run[rivers.calibration]
        delivered = deliver(
            results.calibration_data(result, run.changed({"period": None})[inputs.clock]), run, out
        )
        if out is not None:
            write_parameters(result, parameters_path(out))
        return delivered

    def sewer(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`outflow`, links' `flow`, and nodes' `depth`, `flood_volume` and `flood_chance`, in SI units."""
        run, ahead = self._timed_run(settings)
        return deliver(_dated(results.sewer_data(run, ahead), run, ahead), run, out)

    def aquifer(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`head` at boreholes, `rain` and `recharge` by day, and maps of the top layer: `head_mean`, `head_spread`."""
        run, ahead = self._timed_run(settings)
        heads = results.heads_of(run, ahead)
        maps = heads.maps.rename(time="map_time", mean="head_mean", spread="head_spread")
        return deliver(_dated(heads.data.merge(maps), run, ahead), run, out)

    def well(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`head`, `(member, time)`, from Pastas, and `measured_head`. Its scores are attributes."""
        run = self._run(settings)
        return deliver(results.well_data(run), run, out)

    def budget(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """Each source's `share` of the variance of forecast flow, `(source, time, site)`, and the flow's `spread`."""
        run = self._run(settings)
        return deliver(_dated(results.budget_data(run), run, True), run, out)

    def survival(self, **settings: Any) -> pd.DataFrame:
        """The relative spread of the rain that fell and of what it causes in each system, and their `ratio`."""
        run = self._run(settings)
        return _recorded(results.survival_table(run), run)

    def export(
        self, format: ExportFormat, *, out: str | os.PathLike[str], **settings: Any
    ) -> tuple[str, ...]:
        """Write the members for another program, and give the notes on them."""
        run, ahead = self._timed_run(settings)
        export_members(run, format, Path(out), ahead=ahead)
        return tuple(map(str, run.notes))

    def _timed_run(self, settings: dict[str, Any]) -> tuple[Run, bool]:
        """And whether it is a forecast. A study's default origin does not make it one."""
        return self._run(settings), bool(str(settings.get("origin") or "").strip())


def _own_model(run: Run, model: RiverModel, ahead: bool) -> RiverFlows:
    """Not a stage, since a function has no identity that a cache could trust."""
    if run.settings.drawn:
        raise InputError("model", "a drawn catchment runs only installed models", "Name yours as a plug-in")
    record, method = (
        rivers.rain_record(run),
        RiverMethod.foreign(getattr(model, "__name__", type(model).__name__), model),
    )
    models = {c.name: SiteModel.of(method, Options(), c) for c in record.catchments}
    if ahead:
        flows = water_forecast.forecast_catchments(run, models)
    else:
        flows = rivers.simulated(run, record, run[rivers.catchment_rain], models, rivers.setup_of(run))
    run.trace.notes += flows.notes
    return flows


def _apart(run: Run) -> dict[str, Run]:
    """With the nowcast's rain alone, and with the weather model's."""
    radar_record(run)
    if run[placed_model] is None:
        raise no_model(run)
    return {
        "nowcast": run.changed({"weather_model": "off"}),
        "model": run.changed({"weather_model": "alone"}),
    }


def _recorded(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    table.attrs = provenance(run)
    return table


def _dated(data: xr.Dataset, run: Run, ahead: bool) -> xr.Dataset:
    return data.assign_attrs(origin=f"{run[forecast.origin].time.isoformat()}Z") if ahead else data
