"""Settings for rivers, sewers and aquifers."""

from pydantic import Field

from rainspread.model.options import Options
from rainspread.water.pdm import PdmParameters


class WaterSettings(Options):
    pdm: PdmParameters = Field(PdmParameters(), title="River model")
