"""Arrays of weights [part, entry], converted without rounding."""

from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray


def rationals(values: NDArray[Any]) -> NDArray[Any]:
    """Return the same numbers as objects, on which arithmetic is exact."""
    if values.dtype == np.float64:
        # This is four times as fast as mpq(x).
        numbers = [mpq(*x.as_integer_ratio()) for x in values.ravel().tolist()]
        return np.array(numbers, object).reshape(values.shape)
    return values.astype(object)


def to_fmpq(values: NDArray[Any]) -> NDArray[Any]:
    """Return the same numbers as FLINT's rationals."""
    from flint import fmpq

    convert = np.frompyfunc(lambda x: fmpq(int(x.numerator), int(x.denominator)), 1, 1)
    return convert(rationals(values))


def from_fmpq(values: Any) -> Any:
    """Convert one or an array of FLINT's rationals to those of gmpy2."""
    return np.frompyfunc(lambda x: mpq(int(x.numerator), int(x.denominator)), 1, 1)(values)


def concatenate(*arrays: NDArray[Any]) -> NDArray[Any]:
    """Join arrays [part, entry] end to end, in a type that holds them all exactly."""
    filled = [values for values in arrays if values.size] or [arrays[0]]
    if len({values.dtype for values in filled}) > 1:
        filled = [rationals(values) for values in filled]
    count = max(len(values) for values in arrays)
    return np.hstack(
        [np.vstack([v, np.zeros((count - len(v), v.shape[1]), v.dtype)]) for v in filled]
    )
