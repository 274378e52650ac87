"""Compiled loops. Only this package imports Numba, and callers import it only when they run."""
