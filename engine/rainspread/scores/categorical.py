"""Scores of yes-or-no forecasts."""

from dataclasses import astuple, dataclass

from rainspread.scores.cases import Score, ratio


@dataclass(frozen=True)
class Contingency:
    """The four outcomes a, b, c and d. Add two to pool their cases."""

    hits: Score
    false_alarms: Score
    misses: Score
    correct_negatives: Score

    def __add__(self, other: "Contingency") -> "Contingency":
        return Contingency(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def hit_rate(self) -> Score:
        """a / (a + c)."""
        return ratio(self.hits, self.hits + self.misses)

    @property
    def false_alarm_ratio(self) -> Score:
        """b / (a + b): the share of warnings that were wrong."""
        return ratio(self.false_alarms, self.hits + self.false_alarms)

    @property
    def false_alarm_rate(self) -> Score:
        """b / (b + d): the share of non-events that were warned of."""
        return ratio(self.false_alarms, self.false_alarms + self.correct_negatives)

    @property
    def csi(self) -> Score:
        """The critical success index, a / (a + b + c)."""
        return ratio(self.hits, self.hits + self.false_alarms + self.misses)

    @property
    def bias(self) -> Score:
        """(a + b) / (a + c)."""
        return ratio(self.hits + self.false_alarms, self.hits + self.misses)

    @property
    def ets(self) -> Score:
        """The equitable threat score: the critical success index without the hits that chance would give."""
        lucky = ratio((self.hits + self.false_alarms) * (self.hits + self.misses), sum(astuple(self)))
        return ratio(self.hits - lucky, self.hits + self.false_alarms + self.misses - lucky)

    @property
    def undefined(self) -> str | None:
        """Why some of the scores are NaN, if they are."""
        if not self.hits + self.misses:
            return "no observation reached the threshold"
        if not self.hits + self.false_alarms:
            return "no forecast reached the threshold"
        return (
            None if self.false_alarms + self.correct_negatives else "every observation reached the threshold"
        )
