"""Gauge denial: what the estimate and its spread would be without some gauges."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rainspread.estimate import Estimate
from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import grid_of
from rainspread.water.catchment_rain import CatchmentWeights


def least_predictable(gauges: Gauges, estimate: Estimate, weights: CatchmentWeights | None) -> str:
    """The gauge whose total the others predict worst; in a catchment, if any is."""
    surprise = np.abs(np.nansum(gauges.depth.values - estimate.left_out.values, 0))
    if weights:
        grid = grid_of(estimate.rain)
        cells = np.ravel_multi_index(grid.cell_of(*positions(gauges.depth, grid).T), grid.shape)
        surprise += np.isin(cells, weights.cells) * surprise.max()
    return gauges.names[int(surprise.argmax())]


def denial_effect(
    rains: Sequence[xr.DataArray], spreads: Sequence[xr.DataArray], weights: CatchmentWeights | None
) -> xr.Dataset:
    """From the estimates and the relative spreads, each with the gauges and then without them."""
    cases = xr.Variable("case", np.array(["with", "without"], object))
    total = xr.concat([rain.sum("time", min_count=1) for rain in rains], cases).assign_attrs(units="mm")
    spread = (100 * xr.concat(list(spreads), cases)).assign_attrs(units="%")
    effect = xr.Dataset({"total": total, "spread": spread})
    effect["rain_change"] = (total[1].drop_vars("case") - total.values[0]).assign_attrs(units="mm")
    effect["spread_change"] = (spread[1].drop_vars("case") - spread.values[0]).assign_attrs(units="%")
    if weights is None:
        return effect
    totals = [weights.mean(rain).sum("time").values for rain in rains]
    percents = [100 * weights.mean(one.expand_dims(time=[0])).values[0] for one in spreads]
    return effect.assign(
        catchment_total=(("case", "site"), totals, {"units": "mm"}),
        catchment_spread=(("case", "site"), percents, {"units": "%"}),
    ).assign_coords(site=np.array(weights.sites, object))
