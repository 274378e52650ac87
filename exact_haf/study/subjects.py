"""What a study computes: the hafnian, loop hafnian or permanent of one matrix, with any repeats."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..api.hafnians import haf, lhaf, perm
from ..inputs.entries import as_array, downcast, is_sparse
from ..inputs.matrices import bipartite_problem, checked_repeats, symmetric_problem

Function = Callable[..., Any]


def chosen_function(of: object, loops: bool) -> Function:
    """Check the arguments `of` and `loops` of a study, and return haf, lhaf or perm."""
    if not isinstance(loops, bool | np.bool_):
        raise TypeError("loops must be True or False; put their weights on the diagonal of A")
    if of is not None and not any(of is function for function in (haf, lhaf, perm)):
        raise TypeError(
            f"of must be haf, lhaf or perm, not {of!r}; to study your own function, put it in runs"
        )
    if loops and of not in (None, lhaf):
        raise ValueError("loops=True stands for of=lhaf, so it cannot go with another function")
    return perm if of is perm else lhaf if loops or of is lhaf else haf


def repeat_names(function: Function) -> tuple[str, ...]:
    """Return the keywords by which haf, lhaf or perm takes its repeats."""
    return ("row_repeats", "col_repeats") if function is perm else ("repeats",)


class Subject:
    """One checked call, apart from its options."""

    def __init__(self, A: Any, function: Function, repeats: Mapping[str, Any] = {}) -> None:
        """`repeats` has any of the keywords for repeats. A value of None stands for no repeats."""
        given = {name: vector for name, vector in repeats.items() if vector is not None}
        names = repeat_names(function)
        if unknown := given.keys() - set(names):
            raise TypeError(
                f"{function.__name__} takes {' and '.join(names)}, not {min(unknown)}; "
                "of= chooses the function"
            )
        for name, vector in given.items():
            if (shape := as_array(vector, name).shape).count(1) < len(shape) - 1:
                raise ValueError(
                    f"a study takes one vector of {name}, not a stack of shape {shape}"
                )
        if function is perm:
            self.typed = bipartite_problem(A, "A", **given)
        else:
            self.typed = symmetric_problem(A, has_loops=function is lhaf, **given)
        if self.typed.entry_type.ball_library:
            raise TypeError("a study needs the exact value, so the entries cannot be balls")
        self._A, self._function, self._given = A, function, given
        self.is_permanent = function is perm

        shape = A.shape if is_sparse(A) else (*as_array(A, "A").shape, 0)
        self.repeats = {
            name: checked_repeats(given.get(name), name, length)
            for name, length in zip(names, shape, strict=False)
        }
        self.order = int(self.repeats[names[0]].sum())

    def compute(self, **options: Any) -> Any:
        return self._function(self._A, **self._given, **options)

    def array(self) -> NDArray[Any]:
        """Return a copy of the matrix as an array."""
        dense = self._A.toarray() if is_sparse(self._A) else downcast(as_array(self._A, "A"))
        return np.array(dense if dense.ndim == 2 else dense.reshape(0, 0))

    def written_out(self) -> NDArray[Any]:
        """Return the matrix in which each row and column occurs as often as its repeats say."""
        copies = list(self.repeats.values())
        return self.array().repeat(copies[0], axis=0).repeat(copies[-1], axis=1)
