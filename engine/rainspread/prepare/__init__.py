"""From what was measured to depths on one clock."""

from rainspread.prepare.accumulate import accumulate

__all__ = ["accumulate"]
