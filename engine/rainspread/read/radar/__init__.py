"""Radar files. Each format has a module that gives a `ScanFile`, and `files/formats.py` lists them."""
