"""The record of the chosen forecast method on this study's own past."""

from dataclasses import dataclass

import pandas as pd

from rainspread.model.errors import InputError
from rainspread.model.notes import counted
from rainspread.runs.graph import Run
from rainspread.runs.stages.hindcast import hindcast
from rainspread.scores import Roc
from rainspread.verify.hindcast_plan import REFERENCES
from rainspread_dashboard.plots.words import spoken


@dataclass(frozen=True)
class TrackRecord:
    """Of forecasts that rain at a place reaches the threshold, `lead` ahead."""

    votes: Roc
    lead: pd.Timedelta
    threshold: float
    grounds: str
    """A sentence on what it rests on."""

    @property
    def event(self) -> str:
        return f"{self.threshold:g} mm an hour or more, {spoken(self.lead)} ahead"


def track_record(run: Run) -> TrackRecord:
    choice, threshold = run.settings.nowcast, run.settings.threshold
    usual = choice.method.options().flat()
    changed = [f"{key}={value}" for key, value in choice.options.flat().items() if value != usual[key]]
    method = ":".join([choice.method.name, *changed])
    wanted = {"methods": [method], "thresholds": [threshold], "lead": run.settings.lead}
    past = run.changed({"hindcast": wanted})[hindcast]
    votes = past.roc(method, past.leads[-1], threshold)
    if votes.undefined:
        cause = f"there are no scores of the forecast, since {votes.undefined}"
        raise InputError(run.source.label, cause, "Choose another threshold or period")
    grounds = (
        f"From {counted(len(past.origins), 'forecast')} in this study, held to {REFERENCES[past.against]}."
    )
    return TrackRecord(votes, past.leads[-1], threshold, grounds)
