"""NumPy's binary files."""

import io
import math
import warnings

import numpy as np

from . import limits
from .content import Content, Hints
from .source import check_size, damage


def read_npy(data: bytes, _: Hints) -> Content:
    stream, npy = io.BytesIO(data), np.lib.format
    with damage(".npy"), warnings.catch_warnings(action="ignore"):
        is_first = npy.read_magic(stream) == (1, 0)
        shape, _order, dtype = (
            npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        )(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which could run any code; save it as text")
    if dtype.kind not in "biufc":
        raise ValueError(f"its entries, of dtype {dtype}, are not numbers")
    if len(shape) < 2:
        raise ValueError(f"an array of shape {shape} is not a matrix")
    limits.check(max(shape), limits.MAX_VERTICES, "rows or columns")
    limits.check(math.prod(shape[:-2]), limits.MAX_CELLS, "matrices")
    size, left = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    check_size(size)
    if size != left:
        raise ValueError(f"an array of shape {shape} takes {size} bytes, but there are {left}")
    with damage(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return Content(array.astype(dtype.newbyteorder("="), copy=False))
