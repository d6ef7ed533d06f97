"""A study's methods for rivers, sewers and aquifers."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from rainspread.model.errors import InputError
from rainspread.model.options import Options, flatten
from rainspread.runs import water_results as results
from rainspread.runs.api.base import Out, StudyBase, deliver
from rainspread.runs.graph import Run
from rainspread.runs.stages import forecast, inputs, rivers, water_forecast
from rainspread.runs.water_exports import ExportFormat, export_members
from rainspread.water.rivers.models import RiverMethod, SiteModel
from rainspread.water.rivers.protocol import RiverModel
from rainspread.water.rivers.simulation import RiverFlows, simulate_rivers
from rainspread.write.parameters import parameters_path, write_parameters


class WaterMethods(StudyBase):
    """With an `origin`, a result is a forecast from that time; without one it is for the rain that fell."""

    def flow(
        self, *, model: RiverModel | None = None, sources: bool = False, out: Out = None, **settings: Any
    ) -> xr.Dataset:
        """`flow` in m³/s and `rain` in mm a step, `(member, time, site)`, and `measured_flow`.

        A study without radar has no members, and so no such dimension. `model` is a river model of your own.
        `sources` adds `source_flow`, from gauges alone, raw radar and the best estimate.
        """
        run, ahead = self._timed_run(settings)
        if sources and (ahead or model or run.settings.drawn):
            cause = "they are compared only for the rain that fell on the study's own catchments"
            raise InputError("sources", cause, "Leave out the origin, the drawn catchment and your own model")
        flows = results.flow_data(_own_model(run, model, ahead) if model else results.flows_of(run, ahead))
        has_radar = run.settings.drawn != () or run[rivers.catchment_weights] is not None
        if not has_radar and rivers.parameter_seed(run) is None:
            flows = flows.isel(member=0, drop=True)
        if sources:
            flows = flows.assign(source_flow=run[rivers.source_flows])
        return deliver(_dated(flows, run, ahead), run, out)

    def warnings(self, **settings: Any) -> pd.DataFrame:
        """For each site and warning level: the `chance` of reaching it, and the `early`, `likely` and `late` time."""
        return results.warning_table(*self._timed_run(settings))

    def flow_scores(self, *, sources: bool = False, **settings: Any) -> pd.DataFrame:
        """NSE, KGE and GOF against measured flow, by site: of the members and, with `sources`, of each source."""
        return results.score_table(*self._timed_run(settings), with_sources=sources)

    def calibrate(
        self, period: Any = None, *, validation: Any = None, objective: str | None = None, rain: str | None = None,
        out: Out = None, **settings: Any,
    ) -> xr.Dataset:  # fmt: skip
        """Fit the river model on `period`. `flow`, `(time, site)`, is for the whole record.

        Beside `out` goes OUT.parameters.json, which a study can name as a catchment's `parameters`.
        """
        own = {"period": period, "validation": validation, "objective": objective, "rain": rain}
        run = self._run(settings, flatten(own, "calibration."))
        result = run[rivers.calibration]
        delivered = deliver(results.calibration_data(result), run, out)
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
        return results.survival_table(self._run(settings))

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
    catchments, name = run[inputs.observations].catchments, getattr(model, "__name__", type(model).__name__)
    models = {c.name: SiteModel.of(RiverMethod.foreign(name, model), Options(), c) for c in catchments}
    if ahead:
        flows = water_forecast.forecast_catchments(
            run, water_forecast.catchment_forecast_rain(run), None, models
        )
    else:
        flows = simulate_rivers(catchments, run[rivers.catchment_rain], run[rivers.earlier_rain], models)
    run.trace.notes += flows.notes
    return flows


def _dated(data: xr.Dataset, run: Run, ahead: bool) -> xr.Dataset:
    return data.assign_attrs(origin=f"{run[forecast.origin].time.isoformat()}Z") if ahead else data
