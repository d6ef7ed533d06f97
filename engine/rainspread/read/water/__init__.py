"""Catchments, sewers, aquifers and wells."""
