"""Measure the digits that a method loses, against the exact value. See docs/studies.md."""

from .families import FAMILIES, sample
from .studies import matrix, orders, split, terms
from .table import Table, read_csv

__all__ = ["FAMILIES", "Table", "matrix", "orders", "read_csv", "sample", "split", "terms"]
