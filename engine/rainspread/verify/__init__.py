"""How well the results hold where they were given no help."""
