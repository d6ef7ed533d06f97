"""Sewer networks, through EPA SWMM."""
