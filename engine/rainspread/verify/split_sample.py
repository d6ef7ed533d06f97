"""A method fitted on the first part of a period, so that the rest can score it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.gauges import Gauges
from rainspread.model.methods import Choice
from rainspread.model.rain import like, times_of

Result = TypeVar("Result")


def fitted(
    choice: Choice[Result], until: pd.Timestamp | None, radar: xr.DataArray, gauges: Gauges, *more: object
) -> Result:
    """A method that cannot be told where its fit ends does not see the later readings."""
    if until is None or choice.method.fits_each_step:
        return choice(radar, gauges, *more)
    if "fit_until" in type(choice.options).model_fields:
        return Choice(choice.method, choice.options.changed({"fit_until": until}))(radar, gauges, *more)
    earlier = (times_of(gauges.depth) <= until)[:, None]
    depth = like(gauges.depth, np.where(earlier, gauges.depth.values, np.nan))
    return choice(radar, replace(gauges, depth=depth), *more)
