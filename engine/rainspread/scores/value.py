"""What a forecast is worth to someone who can pay a cost to avoid a loss."""

import numpy as np

from rainspread.scores.cases import Score, ratio
from rainspread.scores.categorical import Contingency


def relative_value(outcome: Contingency, *, cost_ratio: float) -> Score:
    """The share that acting on the warnings saves of what a perfect forecast would (Richardson, 2000).

    V = (Eb - Ef) / (Eb - Ep), for the expenses of the better of always and never acting, of the forecast, and
    of a perfect one.

    Parameters
    ----------
    outcome, cost_ratio
        The warnings' `Contingency`, and the cost of acting over the loss that it avoids.

    Returns
    -------
    1 is perfect, below 0 the forecast does harm, and NaN means that no forecast could save anything.
    """
    events = outcome.hits + outcome.misses
    blind = np.minimum(cost_ratio * (events + outcome.false_alarms + outcome.correct_negatives), events)
    spent = cost_ratio * (outcome.hits + outcome.false_alarms) + outcome.misses
    return ratio(blind - spent, np.maximum(blind - cost_ratio * events, 0))
