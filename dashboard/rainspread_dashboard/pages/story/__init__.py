"""The chapters of the Briefing page, one module each."""
