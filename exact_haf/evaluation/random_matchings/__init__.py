"""Random perfect matchings: how to draw them, the draws themselves, and the whole call."""
