"""Fits the spread that is assumed where there are no gauges, and scores it on each set left out of the fit.

The law is that of gauges round the raw radar once it is read in the right place, since members add a
displacement of their own. Its last line goes into `rainspread/ensemble/ungauged.py`.
"""

from unittest.mock import patch

import numpy as np

from measure import real_data, show
from rain_sets import NAMES, real_set
from rainspread.ensemble import fit_conditioned, ungauged
from rainspread.ensemble.spread_law import SpreadLaw
from rainspread.estimate import raw_radar
from rainspread.model.gauges import positions, sample_at
from rainspread.model.grid import grid_of
from rainspread.model.rain import like
from rainspread.prepare.displacement import Shifts, find_displacement
from rainspread.scores import GoodnessOfFit
from rainspread.verify.left_out import wet_pairs

KNOTS = (-2.0, -1.0, 0.0, 1.0)


def fitted(radar, gauges):
    found, grid = find_displacement(radar, gauges), grid_of(radar)
    cells = round(1000 * found.north_km / grid.dy), round(1000 * found.east_km / grid.dx)
    moved = like(radar, Shifts((cells,)).move(radar.values))
    model = fit_conditioned(moved, gauges, raw_radar(moved, gauges))
    bias = float(
        gauges.depth.where(sample_at(radar, gauges).notnull()).sum() / sample_at(radar, gauges).sum()
    )
    print(
        f"{found.km / 2**0.5:.1f} km an axis; bias {np.log(bias):+.2f}; {model.variogram}; {model.persistence}"
    )
    return model.law


def mean_of(laws):
    parameters = np.mean([law.parameters for law in laws], 0)
    widening = np.mean([np.interp(KNOTS, law.knots, law.widening) for law in laws], 0)
    return SpreadLaw(tuple(parameters.round(2).tolist()), KNOTS, tuple(widening.round(2).tolist()))


def held_without_gauges(radar, gauges, members=100):
    """The share of wet pairs in the 90 % band, in per cent."""
    model, grid = fit_conditioned(radar, gauges.where(np.zeros(len(gauges), bool))), grid_of(radar)
    wet = wet_pairs(gauges.depth, sample_at(radar, gauges)).values
    cells, known = grid.cell_of(*positions(gauges.depth, grid).T), np.isfinite(wet)
    drawn = np.array([model.member(0, number)[:, *cells][known] for number in range(members)])
    return 100 * GoodnessOfFit.of_cases(drawn, wet[known], 0.9).share


if __name__ == "__main__":
    sets = {name: real_set(name, real_data()) for name in NAMES}
    laws = {name: fitted(*sets[name]) for name in NAMES}
    for name in NAMES:
        with patch.object(ungauged, "LAW", mean_of([law for other, law in laws.items() if other != name])):
            show(
                f"{name}, left out of the fit: wet pairs in the 90 % band",
                held_without_gauges(*sets[name]),
                "%",
            )
    print(mean_of(laws.values()))
