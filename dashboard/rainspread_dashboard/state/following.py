"""How a view moves on when new data arrive: what stood at the record's end stays at its end."""

from rainspread import Settings
from rainspread.model.times import Period, format_instant


def keeping_up(settings: Settings, before: Period | None, now: Period) -> dict[str, str]:
    """Changes of the settings. A period or an origin that the visitor has put in the past stays there."""
    changes, step = {}, settings.step
    if before and (period := settings.period) and before.end - step < period.end < now.end:
        changes["period"] = str(ending_at(period, now, settings))
    origin = settings.origin
    if origin is None or (before and before.end <= origin < now.end):
        changes["origin"] = format_instant(now.end)
    return changes


def ending_at(period: Period, record: Period, settings: Settings) -> Period:
    """A period of the same length, moved by whole steps until it holds the record's end."""
    shift = -((period.end - record.end) // settings.step) * settings.step
    return Period(period.start + shift, period.end + shift)
