"""Settings for what may come."""

from rainspread.model.options import Options


class ForecastSettings(Options):
    pass
