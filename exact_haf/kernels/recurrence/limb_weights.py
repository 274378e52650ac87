"""Scale the weights for a sweep on limbs, and split them into limbs.

The vertices are scaled so that the absolute values at each vertex add up to at most 1. Then no
number of the recurrence exceeds 1, and no error grows on its way to the value.

The weights are given as `matrices[term, row, column]` and `loops[term, vertex]`, and each is the
sum of its terms. In a bipartite graph, the vertices are the rows and then the columns. Every
vertex has at least one copy.
"""

import math
from typing import Any

import numpy as np

from .bounds import UNIT_ROUNDOFF
from .formats import Format
from .layout import Layout, column_address, end_vertex, lane_offset, partner_vertex
from .machine import BASE, BASE_INVERSE, LANES, LIMBS, WEIGHT_LIMBS
from .pairs import COUNT, PADDING, Shape, copies_of

# A scale has only this many significant bits, so that the scaled weights stay short.
SCALE_BITS = 6
# Sinkhorn's iteration stops once the sums together are this near to 1. Stopping early can only
# make the value smaller, and so cost bits.
_TOLERANCE, _MAX_ITERATIONS = 0.25, 60
# This covers the rounding of the sums, and of the weights to limbs.
_MARGIN = 1 + 2.0**-10
# Veltkamp's constant splits a double into two halves of at most 26 bits.
_SPLITTER = 2.0**27 + 1


def vertex_scales(shape: Shape, matrices: Any, loops: Any) -> Any:
    """Return the scale of each vertex. Weights too far from 1 can give zeros, inf or nan."""
    _, rows, columns = matrices.shape
    copies = copies_of(shape)
    vertices, first_column = len(copies), len(copies) - columns

    # sizes[u, v] is the total absolute weight between one copy of u and the copies of v.
    sizes, loop_sizes = np.zeros((vertices, vertices)), np.zeros(vertices)
    for u in range(rows):
        if shape.has_loops:
            loop_sizes[u] = _size(loops[:, u])
        for v in range(max(u, first_column), vertices):
            if u != v or copies[u] > 1:
                size = _size(matrices[:, u, v - first_column])
                sizes[u, v], sizes[v, u] = (
                    size * (copies[v] - (u == v)),
                    size * (copies[u] - (u == v)),
                )

    scales, sums = np.ones(vertices), np.empty(vertices)
    for _ in range(_MAX_ITERATIONS):
        _add_rows(sizes, loop_sizes, scales, sums)
        distance = 0.0
        for u in range(vertices):
            if sums[u] > 0:
                scales[u] /= math.sqrt(sums[u])
                distance += copies[u] * abs(sums[u] - 1)
        if distance < _TOLERANCE:
            break

    # No scale grows any more, so dividing by its own sum is enough to bring each sum below 1.
    _add_rows(sizes, loop_sizes, scales, sums)
    for u in range(vertices):
        significand, exponent = math.frexp(scales[u] / (max(sums[u], 1.0) * _MARGIN))
        scales[u] = math.ldexp(np.floor(significand * 2**SCALE_BITS), exponent - SCALE_BITS)
    return scales


def _size(terms: Any) -> float:
    total = 0j
    for term in terms:
        total += term
    return abs(total)


def _add_rows(sizes: Any, loop_sizes: Any, scales: Any, sums: Any) -> None:
    for u in range(len(scales)):
        total = loop_sizes[u]
        for v in range(len(scales)):
            total += sizes[u, v] * scales[v]
        sums[u] = total * scales[u]


def put_limbs(
    workspace: Any,
    shape: Shape,
    layout: Layout,
    form: Format,
    matrices: Any,
    loops: Any,
    scales: Any,
) -> float:
    """Write the constants, the scaled weights and the value 1 of the empty state.

    Returns the most that the limbs omit of a part of a weight, in units of a weight's last limb.
    """
    base = math.ldexp(1.0, form.limb_bits)
    workspace[: layout.values + layout.width * layout.fields] = 0.0
    workspace[BASE], workspace[BASE_INVERSE], workspace[layout.values] = base, 1 / base, base
    workspace[LIMBS] = form.fields // form.parts
    workspace[WEIGHT_LIMBS] = form.weight_fields // form.parts

    is_bipartite, ends = shape.ends_per_pair == 1, shape.ends_per_pair * len(shape.pairs)
    first_column, omitted = matrices.shape[1] if is_bipartite else 0, 0.0
    for end in range(ends):
        u, offset = end_vertex(shape, end), lane_offset(end, layout.width, layout.weight_fields)
        for other in range(ends):
            v = partner_vertex(shape, other)
            # The weight of a vertex with itself is used only if the vertex has another copy.
            is_own_copy = other == end ^ 1 and shape.pairs[end // 2, COUNT] == 1
            if u != PADDING and v != PADDING and (is_bipartite or not is_own_copy):
                terms = matrices[:, v, u] if is_bipartite or v < u else matrices[:, u, v]
                address, scale = (
                    column_address(layout, other) + offset,
                    scales[v] * scales[first_column + u],
                )
                omitted = max(omitted, _put_weight(workspace, address, form, terms, scale))
        if shape.has_loops:
            address = column_address(layout, ends) + offset
            if u == PADDING:
                workspace[address] = base
            else:
                omitted = max(
                    omitted, _put_weight(workspace, address, form, loops[:, u], scales[u])
                )
    return omitted


def _put_weight(workspace: Any, address: int, form: Format, terms: Any, scale: float) -> float:
    """Write the limbs of one scaled weight, and return the most that they omit of a part."""
    base, most = workspace[BASE], 0.0
    for part in range(form.parts):
        first = address + part * LANES // 2
        stop, omitted, rounding = first + form.weight_fields // form.parts * LANES, 0.0, 0.0
        for term in terms:
            whole = term.imag if part else term.real
            high = _SPLITTER * whole
            high -= high - whole
            for half in high, whole - high:
                x = half * scale  # this is exact, apart from underflow
                for limb in range(first, stop, LANES):
                    x *= base
                    digit = np.rint(x)
                    workspace[limb] += digit
                    x -= digit
                omitted += x
                rounding += UNIT_ROUNDOFF * abs(omitted)
        workspace[stop - LANES] += np.rint(omitted)
        most = max(most, abs(omitted - np.rint(omitted)) + rounding)
        for limb in range(stop - LANES, first, -LANES):
            carry = np.rint(workspace[limb] / base)
            workspace[limb] -= carry * base
            workspace[limb - LANES] += carry
    return most
