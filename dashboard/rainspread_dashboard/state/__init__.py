"""One visitor: what they are looking at, and the work that is under way for them."""
