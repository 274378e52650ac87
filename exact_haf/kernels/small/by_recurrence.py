"""One small problem by the recurrence, with more words until its bound is small enough."""

import math
from typing import Any

import numpy as np

from ..recurrence.bounds import (
    MAX_WORDS,
    UNIT_ROUNDOFF,
    error_bound,
    expected_share,
    word_ratio,
    words_for,
)
from ..recurrence.formats import word_format
from ..recurrence.layout import (
    ONE_THREAD,
    Layout,
    allocate,
    final_field,
    layout_of,
    put_weights,
    start_floats,
)
from ..recurrence.pairs import pair_up, shape_of, state_count
from ..recurrence.sweep import sweep
from .results import (
    EXACT,
    INTEGER_RADIUS,
    VALUE,
    absolute_value,
    largest_part,
    put_double,
    relative_error,
)

# A longer sweep belongs to the general path, which may find a faster method.
_MAX_STATES = 1 << 14
# The square of a scale factor of up to 2^this is a normal double.
_MAX_EXPONENT = 400


def by_recurrence(
    matrix: Any, loops: Any, repeats: Any, columns: int, order: int, rtol: float, record: Any
) -> bool:
    """Fill in the record and return True, or decline. `loops` is empty if there are none."""
    pairs = pair_up(repeats, columns)
    if state_count(pairs) > _MAX_STATES:
        return False

    # Only the range of doubles matters, so one scale for all vertices is enough. It brings the
    # absolute sum near 1 if the weights are of similar size. Integers are not scaled.
    largest, smallest, parts, is_signed = _survey(matrix, loops, repeats, columns > 0)
    exponent = 0 if rtol == EXACT else -math.frexp(largest * math.sqrt(order) / 4)[1]
    if abs(exponent) > _MAX_EXPONENT:
        return False

    shape, scale = shape_of(pairs, columns > 0, len(loops) > 0), math.ldexp(1.0, exponent)
    words = 1
    if is_signed and rtol != EXACT:
        words = min(words_for(rtol * expected_share(shape), shape, parts), 2)
    while words <= MAX_WORDS:
        layout = layout_of(shape, word_format(words, parts), ONE_THREAD, np.int64(0))
        workspace = allocate(layout.length)
        put_weights(workspace, shape, layout, matrix, loops, scale)
        start_floats(workspace, layout, word_ratio(shape, words, parts))
        sweep(workspace, shape, layout, np.int64(1), layout.strides[-1])

        absolute_sum = final_field(workspace, layout, np.int64(0))
        radius = absolute_sum * error_bound(shape, words, parts)
        real, imag, rounding = _rounded(workspace, layout, words, parts)
        if not math.isfinite(radius + real + imag):
            return False
        if _is_below_every_matching(absolute_sum, smallest * scale, order):
            return True  # the record already holds the value 0
        if rtol == EXACT:
            allowed_radius = INTEGER_RADIUS
            if radius <= allowed_radius:
                _put_integer(workspace, layout, words, record)
                return True
        else:
            allowed_radius = rtol * (absolute_value(real, imag) + radius)
            error = relative_error(real, imag, radius + rounding)
            if error <= rtol:
                return put_double(real, imag, -exponent * order, error, record)
        words = max(words + 1, words_for(allowed_radius / absolute_sum, shape, parts))
    return False


def _survey(
    matrix: Any, loops: Any, repeats: Any, is_bipartite: bool
) -> tuple[float, float, int, bool]:
    """Look at the weights that are used.

    Returns their largest and their smallest nonzero size per vertex, their number of parts, and
    whether they may cancel.
    """
    rows, columns = matrix.shape
    edge, loop, is_complex, is_negative = 0.0, 0.0, False, False
    small_edge, small_loop = math.inf, math.inf
    for i in range(rows):
        if repeats[i] == 0:
            continue
        first_column = 0 if is_bipartite else (i if repeats[i] > 1 else i + 1)
        for j in range(first_column, columns):
            size = largest_part(matrix[i, j])
            if size > 0 and repeats[len(repeats) - columns + j] > 0:
                edge, small_edge = max(edge, size), min(small_edge, size)
                is_complex |= matrix[i, j].imag != 0
                is_negative |= matrix[i, j].real < 0
        if len(loops) and loops[i] != 0:
            loop, small_loop = (
                max(loop, largest_part(loops[i])),
                min(small_loop, largest_part(loops[i])),
            )
            is_complex |= loops[i].imag != 0
            is_negative |= loops[i].real < 0
    largest, smallest = max(math.sqrt(edge), loop), min(math.sqrt(small_edge), small_loop)
    return largest, smallest, 2 if is_complex else 1, is_negative or is_complex


def _is_below_every_matching(absolute_sum: float, smallest: float, order: int) -> bool:
    """Whether no matching of nonzero weights exists, as even one would exceed the absolute sum.

    Every scaled weight that is not zero has at least the size `smallest` per vertex.
    """
    log2_smallest = math.frexp(min(smallest, 1.0))[1] - 1
    return smallest > 0 and math.frexp(absolute_sum)[1] < order * log2_smallest - 1


def _rounded(workspace: Any, layout: Layout, words: int, parts: int) -> tuple[float, float, float]:
    """Add up the words of the real and of the imaginary part, and bound the error of doing so."""
    real, imag, error = 0.0, 0.0, 0.0
    for word in range(words):
        real += final_field(workspace, layout, 1 + word)
        if parts == 2:
            imag += final_field(workspace, layout, 1 + words + word)
        if word > 0:
            error += 1.01 * UNIT_ROUNDOFF * absolute_value(real, imag)
    return real, imag, error


def _put_integer(workspace: Any, layout: Layout, words: int, record: Any) -> None:
    """Write the integer that is nearest to the sum of the words."""
    fraction = 0.0
    for word in range(words):
        x = final_field(workspace, layout, 1 + word)
        record[VALUE + word] = np.rint(x)
        fraction += x - record[VALUE + word]
    record[-1] = np.rint(fraction)
