"""The two vector operations of the recurrence's derivatives.

A row of the table `terms` has the address of a vector, and that of a double. A row of the table
`cells` has two offsets within a vector, each of which begins a run of LANES doubles.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from ..recurrence.emitter import Emitter, emitting
from ..recurrence.machine import LANES, Address


def _emit_sums(machine: Emitter, target: Address, *tables: Any) -> None:
    """The terms are taken two at a time, so that fewer additions wait for one another."""
    terms, term_count, cells, cell_count = tables
    for offsets in machine.rows(cells, cell_count):
        sums = [[machine.variable(machine.constant(0.0)) for _ in offsets] for _ in range(2)]
        for first in machine.range(term_count, 2):
            for k, totals in enumerate(sums):
                vector, double = machine.row(terms, first + k)
                factor = machine.broadcast(double)
                for total, offset in zip(totals, offsets, strict=True):
                    total.value = machine.load(vector + offset).fma(factor, total.value)
        for even, odd, offset in zip(*sums, offsets, strict=True):
            machine.store(target + offset, even.value + odd.value)


def _emit_products(machine: Emitter, source: Address, *tables: Any) -> None:
    terms, term_count, cells, cell_count = tables
    for offsets in machine.rows(cells, cell_count):
        sources = [machine.load(source + offset) for offset in offsets]
        for vector, double in machine.rows(terms, term_count):
            factor = machine.broadcast(double)
            for x, offset in zip(sources, offsets, strict=True):
                machine.store(vector + offset, x.fma(factor, machine.load(vector + offset)))


@intrinsic
def set_sums(
    _context: Any, workspace: Any, target: Any, terms: Any, term_count: Any, cells: Any, count: Any
) -> Any:
    """Set some cells of the vector at `target` to the sum of vector times double over the terms.

    After an odd number of terms, the table must have one more, whose double is zero.
    """
    signature = types.void(workspace, target, terms, term_count, cells, count)
    return signature, emitting(_emit_sums, LANES)


@intrinsic
def add_products(
    _context: Any, workspace: Any, source: Any, terms: Any, term_count: Any, cells: Any, count: Any
) -> Any:
    """To the vector of each term, add its double times some cells of the vector at `source`."""
    signature = types.void(workspace, source, terms, term_count, cells, count)
    return signature, emitting(_emit_products, LANES)
