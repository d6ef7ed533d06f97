"""Simulated rain, and the demo study that is made of it."""
