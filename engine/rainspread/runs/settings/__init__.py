"""The one value that describes a run."""

from rainspread.runs.settings.forecast import ForecastSettings
from rainspread.runs.settings.rainfall import RainfallSettings
from rainspread.runs.settings.water import WaterSettings


class Settings(WaterSettings, ForecastSettings, RainfallSettings):
    """It fills the widgets, the share link, the command line, the cache keys and every export's record."""
