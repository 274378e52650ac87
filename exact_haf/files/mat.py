"""MATLAB's binary files. SciPy reads them once we have checked what it takes on trust."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from . import limits
from .content import Content, Hints, choose
from .source import check_size, damage

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
# The format's own constants: of elements, and of the classes of arrays.
_HEADER, _COMPRESSED, _NUMBER_TYPES = 128, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE, _LAST_NUMERIC, _COMPLEX_FLAG = 5, 15, 0x800
_DAMAGED = "this is not a valid .mat file: it is damaged or cut short"


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # a small element, whose data share its tag
            yield kind & 0xFFFF, data[start + 4 : start + 8]
            start += 8
            continue
        if not kind or start + 8 + size > len(data):
            raise ValueError(_DAMAGED)
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _check_array(array: memoryview, order: str) -> None:
    """SciPy's reader crashes the process on numbers of an unknown type."""
    parts = list(islice(_elements(array, order), 8))
    if not parts or len(parts[0][1]) != 8:
        raise ValueError(_DAMAGED)
    [flags] = struct.unpack_from(f"{order}I", parts[0][1])
    if _SPARSE <= flags & 0xFF <= _LAST_NUMERIC:
        # Flags, shape, name and values; two of indices if sparse; imaginary parts if complex.
        count = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        if len(parts) != count or any(kind not in _NUMBER_TYPES for kind, _ in parts):
            raise ValueError(_DAMAGED)


def _check_variables(data: bytes) -> None:
    order, size = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">", 0
    for kind, body in _elements(memoryview(data)[_HEADER:], order):
        if kind == _COMPRESSED:
            with damage(".mat"):
                inflated = zlib.decompressobj().decompress(body, limits.MAX_BYTES + 1 - size)
            check_size(size := size + len(inflated))
            body = memoryview(inflated)[8:]
        _check_array(body, order)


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
    if b"\0" not in data[:4]:  # else it is version 4, which SciPy reads safely
        _check_variables(data)
    from scipy.io import loadmat, whosmat

    with damage(".mat"), warnings.catch_warnings(action="error", category=UserWarning):
        listed = whosmat(io.BytesIO(data))
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
    matrices = [name for name, shape in shapes.items() if min(shape, default=0) > 1]
    name = choose(list(shapes) if hints.name else matrices or list(shapes), hints.name, "variable")
    if len(shapes[name]) != 2:
        raise ValueError(f"{name}, of shape {shapes[name]}, is not a matrix")
    limits.check(max(shapes[name]), limits.MAX_VERTICES, "rows or columns")
    with damage(".mat"), warnings.catch_warnings(action="ignore"):
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return Content(_integers_if_whole(matrix))
