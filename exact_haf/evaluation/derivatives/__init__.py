"""Derivatives by the entries of a problem, and the computations that rest on them."""
