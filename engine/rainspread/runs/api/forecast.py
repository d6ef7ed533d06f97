"""A study's methods for what may come."""

from rainspread.runs.api.base import StudyBase


class ForecastMethods(StudyBase):
    pass
