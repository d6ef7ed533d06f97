"""What a study has to work with, for the frame round the pages."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rainspread.model.observations import Observations


@dataclass(frozen=True)
class Holdings:
    radar: bool = False
    gauges: bool = False
    measured_flow: bool = False
    invented_outline: bool = False
    catchments: Mapping[str, str] = field(default_factory=dict)
    """What pages call each, by its name."""

    @classmethod
    def of(cls, observed: Observations) -> "Holdings":
        catchments = observed.catchments
        return cls(
            radar=observed.radar is not None,
            gauges=bool(observed.gauges),
            measured_flow=any("flow_m3s" in catchment.series for catchment in catchments),
            invented_outline=any(catchment.illustrative for catchment in catchments),
            catchments={catchment.name: catchment.label for catchment in catchments},
        )
