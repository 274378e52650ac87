"""Let kernels call the plain Python of this folder, and compile the kernels of a whole sweep.

Each takes a `Shape` as the arguments of `shape_of`, and a `Format` and a `Pipeline` as tuples.
"""

from typing import Any

import numpy as np

from ..simd.jit import compiled_as, helpers, kernel
from . import bounds, emitter, formats, interpreter, layout, limb_weights, pairs, sweep
from .bounds import word_ratio
from .formats import Format
from .layout import Pipeline, layout_of, put_weights, start_floats, start_residues
from .limb_weights import put_limbs, vertex_scales
from .pairs import shape_of

helpers(
    [bounds, formats, layout, limb_weights, pairs, sweep],
    innermost=[
        *(layout.put_weight, layout.put_weights, layout.end_vertex, layout.partner_vertex),
        *(sweep.run_stage, sweep.set_digit, sweep.shift, sweep.start_stage),
    ],
)
compiled_as(interpreter.fill, emitter.fill)
compiled_as(interpreter.multiply, emitter.multiply)

_SWEEP = "float64[::1], int64[:, ::1], boolean, boolean, UniTuple(int64, 5), UniTuple(int64, 2)"


@kernel(f"{_SWEEP}, complex128[:, ::1], complex128[::1], int64")
def start(
    workspace: Any,
    pair_table: Any,
    is_bipartite: bool,
    has_loops: bool,
    format_tuple: Any,
    pipeline: Any,
    matrix: Any,
    loops: Any,
    modulus: int,
) -> None:
    """Set up the workspace for residues, or for floating-point numbers if `modulus` is 0."""
    shape, form = shape_of(pair_table, is_bipartite, has_loops), Format(*format_tuple)
    places = layout_of(shape, form, Pipeline(*pipeline), np.int64(0))
    put_weights(workspace, shape, places, matrix, loops, 1.0)
    if modulus:
        start_residues(workspace, places, modulus)
    else:
        words = (form.fields - 1) // form.parts
        start_floats(workspace, places, word_ratio(shape, words, form.parts))


@kernel(f"{_SWEEP}, complex128[:, :, ::1], complex128[:, ::1]")
def start_limbs(
    workspace: Any,
    pair_table: Any,
    is_bipartite: bool,
    has_loops: bool,
    format_tuple: Any,
    pipeline: Any,
    matrices: Any,
    loops: Any,
) -> tuple[Any, float]:
    """Set up the workspace for limbs. Returns what `vertex_scales` and `put_limbs` return."""
    shape, form = shape_of(pair_table, is_bipartite, has_loops), Format(*format_tuple)
    places = layout_of(shape, form, Pipeline(*pipeline), np.int64(0))
    scales = vertex_scales(shape, matrices, loops)
    return scales, put_limbs(workspace, shape, places, form, matrices, loops, scales)


@kernel(f"{_SWEEP}, int64, int64, int64")
def advance(
    workspace: Any,
    pair_table: Any,
    is_bipartite: bool,
    has_loops: bool,
    format_tuple: Any,
    pipeline: Any,
    thread: int,
    first: int,
    stop: int,
) -> None:
    """Compute the states in range(first, stop), as one thread of the pipeline."""
    shape = shape_of(pair_table, is_bipartite, has_loops)
    places = layout_of(shape, Format(*format_tuple), Pipeline(*pipeline), thread)
    sweep.sweep(workspace, shape, places, first, stop)
