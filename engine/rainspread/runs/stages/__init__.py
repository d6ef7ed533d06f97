"""The stages, a module for each part of the flow. They hold wiring, and no science."""
