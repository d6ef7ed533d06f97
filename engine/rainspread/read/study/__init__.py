"""The study file: its keys, its formats and its first draft."""
