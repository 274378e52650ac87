"""Read MATLAB's binary .mat files.

SciPy converts the numbers. It does not validate all sizes and types, so it is given only the one
array that is wanted, after that was checked here.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..content import Content, Hints, choose
from ..source import Source, as_invalid_file, check_size

# The format defines the following constants.
_HEADER_BYTES = 128  # the length of the file's header
_ARRAY, _COMPRESSED = 14, 15  # the types of an element that holds an array, plain or compressed
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # the element types for numbers, and UTF-8
_STRUCT = 2  # the class of structs
_SPARSE = 5  # the class of sparse arrays, which is the first numeric class
_LAST_NUMERIC = 15  # the last numeric class of arrays
_COMPLEX_FLAG = 0x800  # the bit of an array's flags that marks it as complex
_DAMAGED = "this is not a valid .mat file: it is damaged or truncated"
# The SuiteSparse collection stores its matrix here, beside others such as `Problem.Zeros`.
_SUITESPARSE = "Problem.A"

_Element = tuple[int, memoryview]  # its type and its data


class _Array(NamedTuple):
    """A numeric array, which may be a field of a struct."""

    name: str
    shape: tuple[int, ...]
    parts: list[_Element]  # the flags, the shape, the name, and then the numbers


def _is_version_4(source: Source) -> bool:
    """Whether the file begins with the five numbers of a version 4 header, in either byte order."""
    if b"\0" not in source.start(4) or len(source.start(20)) < 20:
        return False
    for machine, byte_order in enumerate("<>"):
        code, _, _, is_complex, name_length = struct.unpack(f"{byte_order}5I", source.start(20))
        if 0 <= code - 1000 * machine <= 52 and is_complex <= 1 and 1 <= name_length <= 256:
            return True
    return False


def is_mat(source: Source) -> bool:
    return source.starts_with(b"MATLAB 5", b"MATLAB 7") or _is_version_4(source)


def _elements(data: memoryview, byte_order: str) -> Iterator[_Element]:
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{byte_order}II", data, start)
        if kind >> 16:  # A small element stores its size and its data inside its tag.
            yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
            continue
        if not kind or start + 8 + size > len(data):
            raise ValueError(_DAMAGED)
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _integers(element: _Element, byte_order: str) -> tuple[int, ...]:
    return struct.unpack_from(f"{byte_order}{min(len(element[1]) // 4, 64)}i", element[1])


def _arrays(body: memoryview, byte_order: str, path: tuple[str, ...] = ()) -> Iterator[_Array]:
    """Yield this array if it is numeric, or the numeric fields if it is a single struct."""
    limits.check(len(path), limits.MAX_DEPTH, "levels of nesting")
    elements = _elements(body, byte_order)
    parts = list(islice(elements, 3))
    if not parts and path:  # an empty field
        return
    if len(parts) < 3 or len(parts[0][1]) != 8:
        raise ValueError(_DAMAGED)
    flags, shape = _integers(parts[0], byte_order)[0], _integers(parts[1], byte_order)
    path = path or (bytes(parts[2][1]).decode("latin-1"),)
    if _SPARSE <= flags & 0xFF <= _LAST_NUMERIC:
        # A sparse array also has its row indices and column pointers.
        count = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        parts += islice(elements, 5)
        # An unknown type would make SciPy crash the process.
        if len(parts) != count or any(kind not in _NUMBER_TYPES for kind, _ in parts):
            raise ValueError(_DAMAGED)
        yield _Array(".".join(path), shape, parts)
    elif flags & 0xFF == _STRUCT and shape == (1, 1):
        names = list(islice(elements, 2))
        if len(names) < 2 or min(lengths := _integers(names[0], byte_order), default=-1) < 0:
            raise ValueError(_DAMAGED)
        for k, (_, field) in enumerate(elements):
            name = bytes(names[1][1][k * lengths[0] :][: lengths[0]]).partition(b"\0")[0]
            yield from _arrays(field, byte_order, (*path, name.decode("latin-1")))


def _all_arrays(data: bytes, byte_order: str) -> Iterator[_Array]:
    """Yield the numeric arrays of a file, and check their total size after decompression."""
    size = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], byte_order):
        if kind == _COMPRESSED:
            with as_invalid_file(".mat"):
                inflated = zlib.decompressobj().decompress(body, limits.MAX_BYTES + 1 - size)
            check_size(size := size + len(inflated))
            body = memoryview(inflated)[8:]
        yield from _arrays(body, byte_order)


def _file_of(array: _Array, header: bytes, byte_order: str) -> bytes:
    """Return a file whose only variable is this array, under the name A."""

    def element(kind: int, data: bytes | memoryview) -> bytes:
        tag = struct.pack(f"{byte_order}II", kind, len(data))
        return b"".join([tag, data, bytes(-len(data) % 8)])

    flags, shape, _, *numbers = array.parts
    parts = [element(*flags), element(*shape), element(1, b"A"), *(element(*x) for x in numbers)]
    return header + element(_ARRAY, b"".join(parts))


def _chosen(shapes: dict[str, tuple[int, ...]], wanted: str | None) -> str:
    """Return the wanted name, or that of the only matrix. A variable comes before a field."""
    matrices = [name for name, shape in shapes.items() if min(shape, default=0) > 1]
    variables = [name for name in matrices if "." not in name]
    likely = variables or ([_SUITESPARSE] if _SUITESPARSE in matrices else matrices)
    name = choose(list(shapes) if wanted else likely or list(shapes), wanted, "variable")
    if len(shapes[name]) != 2:
        raise ValueError(f"{name}, of shape {shapes[name]}, is not a matrix")
    limits.check(max(shapes[name]), limits.MAX_VERTICES, "rows or columns")
    return name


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


def read_mat(source: Source, hints: Hints) -> Iterator[Content]:
    """Yield the array named by `hints.name`, or otherwise the only matrix in the file."""
    data = source.data
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("version 7.3 of .mat cannot be read; save it again with save(..., '-v7')")
    if b"\0" in data[:4]:  # This is version 4, which SciPy reads safely.
        from scipy.io import whosmat

        with as_invalid_file(".mat"), warnings.catch_warnings(action="error", category=UserWarning):
            listed = whosmat(io.BytesIO(data))
        name = _chosen({name: shape for name, shape, kind in listed if kind != "char"}, hints.name)
    else:
        byte_order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
        # An array without a name holds MATLAB's own data.
        arrays = {array.name: array for array in _all_arrays(data, byte_order) if array.name}
        name = _chosen({name: array.shape for name, array in arrays.items()}, hints.name)
        data, name = _file_of(arrays[name], data[:_HEADER_BYTES], byte_order), "A"
    from scipy.io import loadmat

    with as_invalid_file(".mat"), warnings.catch_warnings(action="ignore"):
        matrix = loadmat(io.BytesIO(data), variable_names=[name])[name]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        matrix = _integers_if_whole(matrix.astype(matrix.dtype.newbyteorder("="), copy=False))
    yield Content(matrix)
