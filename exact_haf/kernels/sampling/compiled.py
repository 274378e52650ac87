"""Compile the plain Python of this folder."""

from ..recurrence import compiled  # noqa: F401  (it lets kernels call the recurrence)
from ..simd.jit import helpers, kernel
from . import chain, distribution

helpers([chain, distribution])

_DETECTORS = "int64[::1], float64[::1], float64[:, ::1], complex128[:, ::1], complex128[:, ::1]"

start_samples = kernel(f"complex128[:, ::1], complex128[::1], {_DETECTORS}")(chain.start_samples)
continue_samples = kernel(f"complex128[:, ::1], int64[::1], {_DETECTORS}, int64[:, ::1], int64")(
    chain.continue_samples
)
