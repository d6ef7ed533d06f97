"""A short cut through HoloViews."""

from typing import Any

from rainspread_dashboard.patches import for_speed


def fix_dressing(plot: Any, _element: Any) -> None:
    """HoloViews would set the legend and the borders anew with each update, and the browser lay them out."""
    if for_speed():
        plot._process_legend = plot._update_plot = lambda *_given, **_named: None
