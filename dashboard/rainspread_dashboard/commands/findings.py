"""Notes and warnings, as the commands that look at data print them."""

import sys
from collections.abc import Iterable, Sequence

from rainspread_dashboard.commands import shared


def print_findings(notes: Iterable[str], warnings: Sequence[str]) -> None:
    shared.print_notes(note for note in notes if note not in warnings)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
