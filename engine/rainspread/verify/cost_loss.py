"""The cost-loss rule: act when the chance of an event reaches cost over loss (Richardson, 2000)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rainspread.scores import Contingency, Roc, relative_value

COST_RATIOS = np.arange(1, 100) / 100


@dataclass(frozen=True)
class TrackRecord:
    """Of past forecasts that something reaches a threshold, `lead` ahead."""

    votes: Roc
    lead: pd.Timedelta
    threshold: float
    grounds: str
    """A sentence on what it rests on."""

    def outcome(self, cost_ratio: float) -> Contingency:
        """No one acts where that costs as much as the loss."""
        return self.votes.contingency(cost_ratio if cost_ratio < 1 else np.inf)

    def value(self, cost_ratio: float) -> float:
        return float(relative_value(self.outcome(cost_ratio), cost_ratio=cost_ratio))

    def table(self, cost_ratios: Iterable[float]) -> pd.DataFrame:
        counts = ("hits", "false_alarms", "misses", "correct_negatives")
        rows = {
            ratio: [*(float(getattr(self.outcome(ratio), name)) for name in counts), self.value(ratio)]
            for ratio in cost_ratios
        }
        return pd.DataFrame.from_dict(rows, "index", columns=[*counts, "value"]).rename_axis("cost_ratio")
