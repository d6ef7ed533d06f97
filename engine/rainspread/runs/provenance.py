"""The record that goes with every result: what it was made from, and how."""

import json

from rainspread import __version__
from rainspread.runs.graph import Run


def provenance(run: Run) -> dict[str, str]:
    """Ask for it after the result, so that it holds that result's notes."""
    about = run.source.about
    return {
        "title": about.name,
        "source": f"Rainspread {__version__}" + (", from simulated data" if about.simulated else ""),
        "credit": about.credit,
        "licence": about.licence,
        "settings": json.dumps(run.settings.flat()),
        "notes": "\n".join(map(str, run.notes)),
    }
