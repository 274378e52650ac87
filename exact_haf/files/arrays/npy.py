"""Read NumPy's binary files: one array in .npy, and several or a sparse one in .npz."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import limits
from ..content import Content, Hints, choose
from ..source import Source, archive_of, as_invalid_file, check_size

MAGIC = b"\x93NUMPY"
# The members that `scipy.sparse.save_npz` writes for every sparse format.
_SPARSE_MEMBERS = {"format", "shape", "data"}


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype[Any], int]:
    """Return the shape and the dtype that an .npy file states, and the offset of its numbers."""
    stream, npy = io.BytesIO(data), np.lib.format
    with as_invalid_file(".npy"), warnings.catch_warnings(action="ignore"):
        is_version_1 = npy.read_magic(stream) == (1, 0)
        shape, _order, dtype = (
            npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        )(stream)
    return shape, dtype, stream.tell()


def _check_data(data: bytes) -> None:
    """Check that an .npy file holds no objects, and has as many bytes as its header states."""
    shape, dtype, offset = _header(data)
    if dtype.hasobject:
        raise ValueError(
            "the array holds pickled objects, which could run any code; save it as text"
        )
    size, available = math.prod(shape) * dtype.itemsize, len(data) - offset
    check_size(size)
    if size != available:
        raise ValueError(
            f"an array of shape {shape} takes {size} bytes, but the file has {available}"
        )


def _check_matrix(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biufcO":
        raise ValueError(f"the array has dtype {dtype}, which is not numeric")
    if len(shape) < 2 and not dtype.hasobject:
        raise ValueError(f"an array of shape {shape} is not a matrix")
    limits.check(max(shape, default=0), limits.MAX_VERTICES, "rows or columns")
    limits.check(math.prod(shape[:-2]), limits.MAX_CELLS, "matrices")


def _dense(data: bytes) -> Content:
    _check_matrix(*_header(data)[:2])
    _check_data(data)
    with as_invalid_file(".npy"), warnings.catch_warnings(action="ignore"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return Content(array.astype(array.dtype.newbyteorder("="), copy=False))


def read_npy(source: Source, _: Hints) -> Iterator[Content]:
    if not source.starts_with(MAGIC):
        raise ValueError("this is not an .npy file; if it is text, read it with format='matrix'")
    yield _dense(source.data)


def is_npz(source: Source) -> bool:
    if not source.starts_with(b"PK\3\4"):
        return False
    return all(name.endswith(".npy") for name in archive_of(source, "zip").namelist())


def _sparse(members: dict[str, bytes], data: bytes) -> Content:
    """Load a sparse matrix, and check its indices, which SciPy's compiled code trusts."""
    for member in members.values():
        _check_data(member)
    with as_invalid_file(".npz"):
        rows, columns = map(int, np.load(io.BytesIO(members["shape"])))
    _check_matrix((rows, columns), _header(members["data"])[1])
    from scipy.sparse import load_npz

    with as_invalid_file(".npz"), warnings.catch_warnings(action="ignore"):
        matrix = load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return Content(matrix.tocoo() if matrix.format in ("bsr", "dia") else matrix)


def read_npz(source: Source, hints: Hints) -> Iterator[Content]:
    """Yield the sparse matrix, the array named by `hints.name`, or otherwise the only matrix."""
    archive = archive_of(source, ".npz")
    with as_invalid_file(".npz"):
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    if members.keys() >= _SPARSE_MEMBERS and hints.name is None:
        yield _sparse(members, source.data)
        return
    headers = {name: _header(member) for name, member in members.items()}
    matrices = [name for name, (shape, dtype, _) in headers.items() if shape[1:] or dtype.hasobject]
    name = choose(matrices, hints.name, "array")
    if hints.format == "edges" and hints.name is None and len(members) > 1:
        raise ValueError(
            f"the arrays beside {name} may hold weights or vertices, which cannot be read; "
            f"save the graph as a sparse matrix, or use the edges alone with name={name!r}"
        )
    yield _dense(members[name])
