"""Aquifers and wells."""
