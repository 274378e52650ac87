"""Read NumPy's binary .npy files."""

import io
import math
import warnings

import numpy as np

from .. import limits
from ..content import Content, Hints
from ..source import as_invalid_file, check_size


def read_npy(data: bytes, _: Hints) -> Content:
    """Load the array, after checking the type and the size that its header states."""
    stream, npy = io.BytesIO(data), np.lib.format
    with as_invalid_file(".npy"), warnings.catch_warnings(action="ignore"):
        is_version_1 = npy.read_magic(stream) == (1, 0)
        shape, _order, dtype = (
            npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        )(stream)
    if dtype.hasobject:
        raise ValueError(
            "the array holds pickled objects, which could run any code; save it as text"
        )
    if dtype.kind not in "biufc":
        raise ValueError(f"the array has dtype {dtype}, which is not numeric")
    if len(shape) < 2:
        raise ValueError(f"an array of shape {shape} is not a matrix")
    limits.check(max(shape), limits.MAX_VERTICES, "rows or columns")
    limits.check(math.prod(shape[:-2]), limits.MAX_CELLS, "matrices")
    size, available = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    check_size(size)
    if size != available:
        raise ValueError(
            f"an array of shape {shape} takes {size} bytes, but the file has {available}"
        )
    with as_invalid_file(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return Content(array.astype(dtype.newbyteorder("="), copy=False))
