"""Planar graphs and lattices on a torus, by Kasteleyn's Pfaffians."""
