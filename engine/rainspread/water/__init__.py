"""From rain to flow."""

from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.pdm import PdmParameters, run_pdm

__all__ = ["CatchmentWeights", "PdmParameters", "run_pdm"]
