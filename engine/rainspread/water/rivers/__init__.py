"""Rainfall-runoff models, their calibration and their forecasts."""
