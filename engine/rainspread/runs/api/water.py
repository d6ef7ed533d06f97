"""A study's methods for rivers, sewers and aquifers."""

import json
import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from rainspread.model.errors import InputError, suggest
from rainspread.model.files import replacing
from rainspread.model.options import Options, flatten
from rainspread.model.rain import like
from rainspread.runs.api.base import Out, StudyBase, deliver, write_result
from rainspread.runs.graph import Run
from rainspread.runs.provenance import provenance
from rainspread.runs.stages import (
    budget,
    forecast,
    groundwater,
    inputs,
    rainfall,
    rivers,
    sewers,
    water_forecast,
)
from rainspread.water.calibration import Calibration, FlowScores
from rainspread.water.protocol import RiverModel
from rainspread.water.river_models import SiteModel, Structure
from rainspread.water.rivers import RiverFlows, simulate_rivers
from rainspread.write.model_inputs import write_catchment_csv, write_swmm_rain

ExportFormat = Literal["swmm", "csv", "netcdf"]
EXPORT_FORMATS = ("swmm", "csv", "netcdf")


class WaterMethods(StudyBase):
    """With an `origin`, a result is a forecast from that time; without one it is for the rain that fell."""

    def flow(self, *, model: RiverModel | None = None, out: Out = None, **settings: Any) -> xr.Dataset:
        """`flow` in m³/s and `rain` in mm a step, `(member, time, site)`, and `measured_flow`.

        A study without radar has no members, and so no such dimension. `model` is a river model of your own.
        """
        run = self._run(settings)
        ahead = run.settings.origin is not None
        if model is not None:
            result = _own_model(run, model, ahead)
        elif run.settings.drawn:
            result = run[water_forecast.drawn_forecast if ahead else rivers.drawn_flows]
        else:
            result = run[water_forecast.river_forecast if ahead else rivers.river_flows]
        flows = xr.Dataset({"flow": result.flow, "rain": result.rain, "measured_flow": result.measured})
        has_members = run.settings.drawn or run[rivers.catchment_weights]
        return deliver(_dated(flows if has_members else flows.isel(member=0, drop=True), run), run, out)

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
        delivered = deliver(calibration_dataset(result), run, out)
        if out is not None:
            with replacing(parameters_path(out)) as scratch:
                scratch.write_text(json.dumps(calibration_record(result), indent=1), "utf-8")
        return delivered

    def sewer(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`outflow`, links' `flow`, and nodes' `depth`, `flood_volume` and `flood_chance`, in SI units."""
        run = self._run(settings)
        result = run[sewers.sewer_forecast if run.settings.origin else sewers.sewer_flows]
        data = result.data.assign(flood_chance=result.flood_chance.assign_attrs(units="1"))
        return deliver(_dated(data.assign_attrs(failed_members=json.dumps(result.failed)), run), run, out)

    def aquifer(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`head` at boreholes, `rain` and `recharge` by day, and maps of the top layer's `mean` and `spread`."""
        run = self._run(settings)
        result = run[groundwater.aquifer_forecast if run.settings.origin else groundwater.aquifer_heads]
        maps = result.maps.rename(time="map_time", mean="head_mean", spread="head_spread")
        return deliver(_dated(result.data.merge(maps), run), run, out)

    def well(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """`head`, `(member, time)`, from Pastas, and `measured_head`. Its scores are attributes."""
        run = self._run(settings)
        fit, heads = run[groundwater.well_fit], run[groundwater.well_heads]
        data = xr.Dataset(
            {"head": heads, "measured_head": like(heads.isel(member=0, drop=True), fit.measured.to_numpy())}
        )
        return deliver(data.assign_attrs(fit_nse=fit.fit.nse, validation_nse=fit.validation.nse), run, out)

    def budget(self, *, out: Out = None, **settings: Any) -> xr.Dataset:
        """Each source's `share` of the variance of forecast flow, `(source, time, site)`, and the flow's `spread`."""
        run = self._run(settings)
        result = run[budget.budget]
        data = xr.Dataset(
            {"share": result.share, "spread": result.spread},
            attrs={"origin": f"{result.origin.isoformat()}Z"},
        )
        return deliver(data, run, out)

    def export(
        self, format: ExportFormat, *, out: str | os.PathLike[str], **settings: Any
    ) -> tuple[str, ...]:
        """Write the members' rain for another model, and give the notes on it."""
        run = self._run(settings)
        export_members(run, format, Path(out), ahead=run.settings.origin is not None)
        return tuple(map(str, run.notes))


def export_members(run: Run, format: str, path: Path, *, ahead: bool) -> None:
    """SWMM files are for the sewer's subcatchments or, in a study with no sewer, for its catchments."""
    if format not in EXPORT_FORMATS:
        raise InputError("format", f"there is no format '{format}'", suggest(format, EXPORT_FORMATS))
    if format == "netcdf":
        members = run[forecast.lazy_nowcast].members if ahead else run[rainfall.ensemble]
        return write_result(xr.Dataset(), run, path, members=members).close()
    if format == "swmm" and run[inputs.observations].systems.sewers:
        rain = run[sewers.sewer_forecast_rain if ahead else sewers.sewer_rain]
    elif ahead:
        rain = water_forecast.end_to_end(
            run[water_forecast.recent_rain].members, run[water_forecast.coming_rain]
        )
    else:
        rain = run[rivers.catchment_rain]
    if format == "csv":
        return write_catchment_csv(rain, path)
    return write_swmm_rain(rain, path, "".join(f"{key}: {value}\n" for key, value in provenance(run).items()))


def parameters_path(out: str | os.PathLike[str]) -> Path:
    return Path(out).with_suffix(".parameters.json")


def calibration_dataset(result: Calibration) -> xr.Dataset:
    sites = result.sites
    rain = result.rain.sel(site=[site.site for site in sites])
    described = {"units": "m3 s-1", "cell_methods": "time: mean"}
    series = {
        "flow": like(rain, np.column_stack([site.flow for site in sites]), **described),
        "measured_flow": like(rain, np.column_stack([site.measured for site in sites]), **described),
        "rain": rain,
    }
    scores = {
        f"{part}_{score}": ("site", [getattr(getattr(site, part), score) for site in sites])
        for part in ("fit", "validation")
        for score in ("nse", "kge")
    }
    names = list(sites[0].model.structure.parameters.model_fields)
    best = {"parameters": (("site", "parameter"), np.vstack([site.model.best for site in sites]))}
    return xr.Dataset({**series, **scores, **best}, {"parameter": np.array(names, object)})


def calibration_record(result: Calibration) -> dict[str, Any]:
    """JSON. Each site's best set of parameters comes first."""

    def scores(found: FlowScores) -> dict[str, float | None]:
        return {name: None if np.isnan(value) else value for name, value in vars(found).items()}

    sites = {
        site.site: {
            "fit": scores(site.fit),
            "validation": scores(site.validation),
            "sets": site.parameter_sets(),
        }
        for site in result.sites
    }
    model = result.sites[0].model.structure.name
    return {"format": 1, "model": model, "calibration": result.options.flat(), "sites": sites}


def _own_model(run: Run, model: RiverModel, ahead: bool) -> RiverFlows:
    """Not a stage, since a function has no identity that a cache could trust."""
    catchments = run[inputs.observations].catchments
    models = {c.name: SiteModel.of(Structure.foreign(model), Options(), c) for c in catchments}
    if ahead:
        rain = water_forecast.end_to_end(
            run[water_forecast.recent_rain].members, run[water_forecast.coming_rain]
        )
        flows = water_forecast.forecast_catchments(run, rain, None, models)
    else:
        flows = simulate_rivers(catchments, run[rivers.catchment_rain], run[rivers.earlier_rain], models)
    run.trace.notes += flows.notes
    return flows


def _dated(data: xr.Dataset, run: Run) -> xr.Dataset:
    return (
        data.assign_attrs(origin=f"{run[forecast.origin].time.isoformat()}Z") if run.settings.origin else data
    )
