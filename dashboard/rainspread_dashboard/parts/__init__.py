"""The pieces that pages are laid out from: cards, charts, maps and controls."""
