"""Compile the plain Python of this folder."""

from ..recurrence import compiled as _  # noqa: F401  (it lets kernels call the recurrence)
from ..simd.jit import helpers, kernel
from . import by_glynn, by_recurrence, calls, graphs, results

helpers([by_glynn, by_recurrence, calls, graphs, results])

small_values = kernel(
    "complex128[:, :, ::1], int64[::1], complex128[:, ::1], int64[:, ::1], int64, float64, float64"
)(calls.small_values)
is_valid_matrix = kernel("complex128[:, ::1], boolean, float64")(calls.is_valid_matrix)
count_graphs = kernel("int64[::1], int64[::1], int64[:, ::1], int64, int64")(graphs.count_graphs)
