"""The arguments of `haf`, `lhaf` and `perm`: matrices, repeats and loops, with any leading axes.

The leading axes of all arguments are broadcast together, and each position is one problem. A
problem is checked only when it is asked for, so the small-call path does not pay for that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problem.graph import Indices
from .entries import as_array, downcast, is_sparse
from .matrices import Names, TypedProblem, bipartite_problem, checked_repeats, symmetric_problem


class _Vectors:
    """An argument that is one vector, a stack of vectors, or None."""

    def __init__(self, argument: Any, name: str, length: int | None) -> None:
        self.name, self.length = name, length
        self.array = None if argument is None else downcast(as_array(argument, name))
        self.shape: tuple[int, ...] = ()  # the leading axes
        # An array of the shape (1, n) or (n, 1) is one vector. A wrong shape is reported later.
        self._is_one = self.array is None or self.array.shape in (
            (length,),
            (1, length),
            (length, 1),
        )
        if self.array is not None and not self._is_one and self.array.shape[-1:] == (length,):
            self.shape = self.array.shape[:-1]

    def at(self, position: tuple[Any, ...]) -> Any:
        """Return the vector at a position in the broadcast shape."""
        if self.array is None or not self.shape:
            return self.array
        return self.array[_own_position(position, self.shape)]

    def table(self, shape: tuple[int, ...], default: NDArray[Any]) -> NDArray[Any] | None:
        """Return one row for each problem, or one for all. A wrong shape gives None."""
        if self.array is None:
            return default
        if self._is_one:
            return self.array.reshape(1, self.array.size)
        if not self.shape:
            return None
        length = self.array.shape[-1]
        return np.broadcast_to(self.array, (*shape, length)).reshape(math.prod(shape), length)


def _own_position(position: tuple[Any, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """Translate a position in the broadcast shape to one in an argument's own leading axes."""
    last_axes = position[len(position) - len(shape) :]
    return tuple(int(i) if length > 1 else 0 for i, length in zip(last_axes, shape, strict=True))


class Matrices(ABC):
    """The problems of one call, as a flat sequence."""

    is_permanent = False
    has_loops = False
    has_diagonal_loops = False  # whether the loops are taken from the diagonal
    _repeats: tuple[_Vectors, ...]

    def __init__(self, A: Any, name: str) -> None:
        array = A if is_sparse(A) else downcast(as_array(A, name))
        self._name = name
        self._own_shape: tuple[int, ...] = ()  # the leading axes of the matrices
        self.shape: tuple[int, ...] = ()  # those of all arguments, broadcast together
        self._rows, self._columns = array.shape[-2:] if array.ndim >= 2 else (None, None)
        # An array [matrix, row, column]. A sparse matrix, or an array with too few axes, is
        # held in a list instead.
        self.array: Any = [array]
        if isinstance(array, np.ndarray) and array.ndim >= 2:
            self._own_shape = array.shape[:-2]
            self.array = array.reshape(math.prod(self._own_shape), *array.shape[-2:])

    def _broadcast(self, *arguments: _Vectors) -> None:
        """Set `shape`, given the arguments beside the matrices."""
        self._stacks = [argument for argument in arguments if argument.shape]
        self.shape = self._own_shape
        try:
            if self._stacks:
                self.shape = np.broadcast_shapes(self.shape, *(x.shape for x in self._stacks))
        except ValueError:
            others = ", ".join(f"{x.shape} for {x.name}" for x in self._stacks)
            raise ValueError(
                "the leading axes cannot be broadcast together: "
                f"they have the shapes {self._own_shape} for {self._name}, {others}"
            ) from None

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def is_stack(self) -> bool:
        return bool(self.shape)

    @property
    def indices(self) -> Indices:
        """The index in `array` of the matrix of each problem."""
        indices = np.arange(len(self.array))
        if self.shape == self._own_shape:
            return indices
        return np.broadcast_to(indices.reshape(self._own_shape), self.shape).flatten()

    def problems(self, indices: Sequence[int] | None = None) -> list[TypedProblem]:
        """Check the problems with these indices, or all of them, and return them."""
        return [self._checked(k) for k in (range(self.count) if indices is None else indices)]

    def _checked(self, k: int) -> TypedProblem:
        position = np.unravel_index(k, self.shape) if self.shape else ()
        index, name = 0, self._name
        if own_position := _own_position(position, self._own_shape):
            index = int(np.ravel_multi_index(own_position, self._own_shape))
            name += str(list(own_position))
        names = {x.name: x.name + str(list(_own_position(position, x.shape))) for x in self._stacks}
        return self._problem(self.array[index], name, position, Names(**names))

    @abstractmethod
    def _problem(
        self, matrix: Any, name: str, position: tuple[Any, ...], names: Names
    ) -> TypedProblem: ...

    def copies(self, k: int) -> Indices:
        """Return the repeats of a problem that has passed its check, those that are 0 included.

        A permanent has those of its rows and then those of its columns.
        """
        position = np.unravel_index(k, self.shape) if self.shape else ()
        vectors = (checked_repeats(x.at(position), x.name, x.length or 0) for x in self._repeats)
        return np.concatenate(list(vectors))

    @property
    def matrix_shape(self) -> tuple[int, int]:
        return self._rows or 0, self._columns or 0

    @abstractmethod
    def repeat_table(self) -> Indices | None:
        """Return the repeats, with one row for each problem or one for all.

        A permanent has those of its rows and then those of its columns. The answer is None unless
        the matrices are dense and of a valid shape, and the repeats are machine integers.
        """

    def loop_table(self) -> NDArray[Any] | None:
        """Return the loops in the same way. The row is empty if the user gave none."""
        return np.zeros((1, 0), np.int64)

    def _counts(self, repeats: _Vectors) -> Indices | None:
        if not isinstance(self.array, np.ndarray) or repeats.length is None:
            return None
        table = repeats.table(self.shape, np.ones((1, repeats.length), np.int64))
        return None if table is None or table.dtype.kind not in "biu" else table.astype(np.int64)


class HafnianMatrices(Matrices):
    """The symmetric matrices of `haf`, or of `lhaf` if `has_loops` is set."""

    def __init__(self, A: Any, repeats: Any, has_loops: bool = False, loops: Any = None) -> None:
        super().__init__(A, "A")
        self.has_loops, self.has_diagonal_loops = has_loops, has_loops and loops is None
        self._repeats = (_Vectors(repeats, "repeats", self._rows),)
        self._loops = _Vectors(loops, "loops", self._rows)
        self._broadcast(*self._repeats, self._loops)

    def _problem(
        self, matrix: Any, name: str, position: tuple[Any, ...], names: Names
    ) -> TypedProblem:
        repeats, loops = self._repeats[0].at(position), self._loops.at(position)
        return symmetric_problem(matrix, name, repeats, self.has_loops, loops, names)

    def repeat_table(self) -> Indices | None:
        return self._counts(*self._repeats) if self._rows == self._columns else None

    def loop_table(self) -> NDArray[Any] | None:
        return self._loops.table(self.shape, np.zeros((1, 0), np.int64))


class PermanentMatrices(Matrices):
    """The matrices of `perm`."""

    is_permanent = True

    def __init__(self, W: Any, row_repeats: Any, col_repeats: Any) -> None:
        super().__init__(W, "W")
        self._repeats = (
            _Vectors(row_repeats, "row_repeats", self._rows),
            _Vectors(col_repeats, "col_repeats", self._columns),
        )
        self._broadcast(*self._repeats)

    def _problem(
        self, matrix: Any, name: str, position: tuple[Any, ...], names: Names
    ) -> TypedProblem:
        row_repeats, col_repeats = (x.at(position) for x in self._repeats)
        return bipartite_problem(matrix, name, row_repeats, col_repeats, names)

    def repeat_table(self) -> Indices | None:
        rows, columns = map(self._counts, self._repeats)
        if rows is None or columns is None:
            return None
        count = len(columns) if len(rows) == 1 else len(rows)
        return np.hstack([np.broadcast_to(x, (count, x.shape[1])) for x in (rows, columns)])
