"""From rain to rivers, sewers and groundwater."""

from rainspread.water.budget import shapley_shares
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.evaporation import penman_monteith
from rainspread.water.rivers.models import RiverMethod
from rainspread.water.rivers.pdm import PdmParameters, PdmState, run_pdm
from rainspread.water.rivers.protocol import Forcing, RiverModel
from rainspread.water.thiessen import thiessen_rain

__all__ = [
    "CatchmentWeights",
    "Forcing",
    "PdmParameters",
    "PdmState",
    "RiverMethod",
    "RiverModel",
    "penman_monteith",
    "run_pdm",
    "shapley_shares",
    "thiessen_rain",
]
