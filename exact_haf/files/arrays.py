"""NumPy's and MATLAB's binary files."""

import io
import math
import struct
import warnings
from typing import Any

import numpy as np

from . import limits
from .content import Content, Hints, choose
from .source import check_inflated, check_size, damage

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) < 2:
        raise ValueError(f"an array of shape {shape} is not a matrix")
    limits.check(max(shape), limits.MAX_VERTICES, "rows or columns")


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
    _check_shape(shape)
    limits.check(math.prod(shape[:-2]), limits.MAX_CELLS, "matrices")
    size, left = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    check_size(size)
    if size != left:
        raise ValueError(f"an array of shape {shape} takes {size} bytes, but there are {left}")
    with damage(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return Content(array.astype(dtype.newbyteorder("="), copy=False))


def _compressed_parts(data: bytes) -> list[memoryview]:
    order = "<" if data[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
    parts, start = [], _MAT_HEADER
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if not size or start + 8 + size > len(data):
            raise ValueError("this is not a valid .mat file: it is cut short")
        if kind == _MAT_COMPRESSED:
            parts.append(memoryview(data)[start + 8 : start + 8 + size])
        start += 8 + size
    return parts


def _integers_if_whole(matrix: Any) -> Any:
    """MATLAB keeps whole numbers as doubles. Past 2^53 they may have been rounded."""
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if (
        values.dtype.kind == "f"
        and (np.abs(values) <= 2 ** (np.finfo(values.dtype).nmant + 1)).all()
    ):
        return matrix if (values % 1).any() else matrix.astype(np.int64)
    return matrix


def read_mat(data: bytes, hints: Hints) -> Content:
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 of .mat cannot be read; save it again with save(..., '-v7')")
    if data.startswith(b"MATLAB"):
        check_inflated(_compressed_parts(data))
    from scipy.io import loadmat, whosmat

    with damage(".mat"):
        listed = whosmat(io.BytesIO(data))
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
    matrices = [name for name, shape in shapes.items() if min(shape, default=0) > 1]
    name = choose(list(shapes) if hints.name else matrices or list(shapes), hints.name, "variable")
    _check_shape(shapes[name])
    if len(shapes[name]) > 2:
        raise ValueError(f"{name}, of shape {shapes[name]}, is not a matrix")
    with damage(".mat"), warnings.catch_warnings(action="ignore"):
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return Content(_integers_if_whole(matrix))
