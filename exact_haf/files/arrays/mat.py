"""Read MATLAB's binary .mat files.

SciPy does the reading. The sizes and types that it does not validate are checked here first.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from .. import limits
from ..content import Content, Hints, choose
from ..source import as_invalid_file, check_size

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
# The format defines the following constants.
_HEADER_BYTES = 128  # the length of the file's header
_COMPRESSED = 15  # the type of a compressed element
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # the element types for numbers, and UTF-8
_SPARSE = 5  # the class of sparse arrays, which is the first numeric class
_LAST_NUMERIC = 15  # the last numeric class of arrays
_COMPLEX_FLAG = 0x800  # the bit of an array's flags that marks it as complex
_DAMAGED = "this is not a valid .mat file: it is damaged or truncated"


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the data of each element."""
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{byte_order}II", data, start)
        if kind >> 16:  # A small element stores its data inside its tag of eight bytes.
            yield kind & 0xFFFF, data[start + 4 : start + 8]
            start += 8
            continue
        if not kind or start + 8 + size > len(data):
            raise ValueError(_DAMAGED)
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _check_array(array: memoryview, byte_order: str) -> None:
    """Check the elements of a numeric array. An unknown type would make SciPy crash the process."""
    parts = list(islice(_elements(array, byte_order), 8))
    if not parts or len(parts[0][1]) != 8:
        raise ValueError(_DAMAGED)
    [flags] = struct.unpack_from(f"{byte_order}I", parts[0][1])
    if _SPARSE <= flags & 0xFF <= _LAST_NUMERIC:
        count = 4  # the flags, the shape, the name and the values
        if flags & 0xFF == _SPARSE:
            count += 2  # the row indices and the column pointers
        if flags & _COMPLEX_FLAG:
            count += 1  # the imaginary parts
        if len(parts) != count or any(kind not in _NUMBER_TYPES for kind, _ in parts):
            raise ValueError(_DAMAGED)


def _check_variables(data: bytes) -> None:
    """Check the structure of every variable, and their total size after decompression."""
    byte_order, size = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">", 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], byte_order):
        if kind == _COMPRESSED:
            with as_invalid_file(".mat"):
                inflated = zlib.decompressobj().decompress(body, limits.MAX_BYTES + 1 - size)
            check_size(size := size + len(inflated))
            body = memoryview(inflated)[8:]
        _check_array(body, byte_order)


def _integers_if_whole(matrix: Any) -> Any:
    """Convert floats to integers if all are whole, since MATLAB stores whole numbers as doubles.

    Floats that exceed 2^53 (2^24 in single precision) may have been rounded, so they prevent this.
    """
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if (
        values.dtype.kind == "f"
        and (np.abs(values) <= 2 ** (np.finfo(values.dtype).nmant + 1)).all()
    ):
        return matrix if (values % 1).any() else matrix.astype(np.int64)
    return matrix


def read_mat(data: bytes, hints: Hints) -> Content:
    """Read the variable named by `hints.name`, or otherwise the only matrix in the file."""
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 of .mat cannot be read; save it again with save(..., '-v7')")
    if b"\0" not in data[:4]:  # Otherwise it is version 4, which SciPy reads safely.
        _check_variables(data)
    from scipy.io import loadmat, whosmat

    with as_invalid_file(".mat"), warnings.catch_warnings(action="error", category=UserWarning):
        listed = whosmat(io.BytesIO(data))
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
    matrices = [name for name, shape in shapes.items() if min(shape, default=0) > 1]
    name = choose(list(shapes) if hints.name else matrices or list(shapes), hints.name, "variable")
    if len(shapes[name]) != 2:
        raise ValueError(f"{name}, of shape {shapes[name]}, is not a matrix")
    limits.check(max(shapes[name]), limits.MAX_VERTICES, "rows or columns")
    with as_invalid_file(".mat"), warnings.catch_warnings(action="ignore"):
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return Content(_integers_if_whole(matrix))
