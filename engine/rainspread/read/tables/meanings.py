"""What a column measures, from all that its table says: header, unit, lines above, and columns of parameters."""

import re
from dataclasses import dataclass

from rainspread.model.errors import InputError
from rainspread.model.notes import listed
from rainspread.read.tables import names
from rainspread.read.tables.table import Table

_FLOW_UNIT = re.compile(r"(?i)(m|ft)\^?[3³].*|cumecs?|cfs|l ?[_/] ?s|ml/d(ay)?|cubic .*")
_HEIGHT_UNIT = re.compile(r"(?i)ft|feet|m|m ?(aod|asd|asl|ahd|nap|nn|nhn)")
_OTHER_UNIT = re.compile(r"(?i)hpa|mbar|°[cf]|degc|%|km/h|[kmw]j?/m[2²]|v|volts?")
_PARAMETER_LINE = re.compile(
    r"(station )?parameter ?(type)?( name)?|variable|quantity|messgrosse|grandeur|cname"
)


@dataclass(frozen=True)
class Part:
    """The rows of one parameter."""

    table: Table
    parameter: str | None

    @property
    def quantity(self) -> str | None:
        return names.quantity_in(self.parameter) if self.parameter else None

    @property
    def unit(self) -> str | None:
        """From a column of units, or from the parameter's name."""
        column = next(iter(self.table.with_role("unit")), None)
        units = [word for word in self.table.distinct(column)[1] if word] if column else []
        if len(units) > 1:
            cause = f"its rows are in different units: {listed(units)}"
            raise InputError(self.table.label, cause, "Save each unit's rows in a file of their own")
        return units[0] if units else names.split_unit(self.parameter or "")[1]


def parts_of(table: Table) -> list[Part]:
    """The whole table, unless a column says what each row measures."""
    if not (columns := table.with_role("parameter")):
        return [Part(table, None)]
    positions, words = table.distinct(columns[0])
    return [Part(table.where(positions == number), word) for number, word in enumerate(words[:200])]


def quantity_of(table: Table, column: str, unit: str | None = None) -> str | None:
    """None if nothing says. `unit` is what a column of units gives."""
    if named := names.quantity(column):
        return named
    if names.role(column) == "value" and (said := _said_above(table)):
        return said
    unit, in_words = table.unit(column) or unit or "", names.surely_not_rain(column)
    if _FLOW_UNIT.fullmatch(unit):
        return "flow"
    if _HEIGHT_UNIT.fullmatch(unit):
        return in_words or "level"
    return in_words or ("weather" if _OTHER_UNIT.fullmatch(unit) else None)


def _said_above(table: Table) -> str | None:
    """By a line such as 'Parameter: discharge' or, failing that, by a title."""
    for label, text in names.labelled(table.above):
        if _PARAMETER_LINE.fullmatch(label) and (said := names.quantity_in(text)):
            return said
    lines = [" ".join(row) for row in table.above[:40]]
    if any(map(names.speaks_of_rain, lines)):
        return None
    return next(filter(None, map(names.surely_not_rain, lines)), None)
