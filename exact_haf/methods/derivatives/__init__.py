"""Backward passes: the derivatives by all entries, at a few times the cost of the value."""
