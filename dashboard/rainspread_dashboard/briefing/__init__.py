"""Slides: pinning them, presenting them, and saving them as one file."""
