"""Live mode: a study that follows its folder."""
