"""A weather model joined to the nowcast: one ensemble from the last scan to two days ahead."""
