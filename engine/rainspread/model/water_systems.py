"""What a study holds besides its catchments: sewers, aquifers and wells."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WaterSystems:
    pass
