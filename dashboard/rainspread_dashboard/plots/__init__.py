"""Pure functions from a result to a figure or a sentence. They know nothing of visitors."""
