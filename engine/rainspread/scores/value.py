"""What a forecast is worth to someone who can pay a cost to avoid a loss (Richardson, 2000)."""

from dataclasses import dataclass

import numpy as np

from rainspread.scores.roc import Roc


@dataclass(frozen=True)
class Decisions:
    """What came of acting whenever the forecast chance reached `cost_ratio`, the cost over the loss avoided."""

    cost_ratio: float
    hits: int
    misses: int
    false_alarms: int
    quiet: int

    @property
    def undefined(self) -> str | None:
        if not self.hits + self.misses:
            return "the event never happened"
        if not self.false_alarms + self.quiet:
            return "the event always happened"
        return None if 0 < self.cost_ratio < 1 else "the forecast cannot change what is best to do"

    @property
    def relative_value(self) -> float:
        """The share that it saved of what a perfect forecast would, over always or never acting.

        1 is perfect, and below 0 the forecast did harm.
        """
        if self.undefined:
            return np.nan
        events = self.hits + self.misses
        blind = min(self.cost_ratio * (events + self.false_alarms + self.quiet), events)
        spent = self.cost_ratio * (self.hits + self.false_alarms) + self.misses
        return (blind - spent) / (blind - self.cost_ratio * events)


def decisions(counts: Roc, *, cost_ratio: float) -> Decisions:
    chances = np.arange(len(counts.events)) / (len(counts.events) - 1)
    acted = chances >= cost_ratio - 1e-9
    return Decisions(
        cost_ratio,
        hits=int(counts.events[acted].sum()),
        misses=int(counts.events[~acted].sum()),
        false_alarms=int(counts.non_events[acted].sum()),
        quiet=int(counts.non_events[~acted].sum()),
    )
