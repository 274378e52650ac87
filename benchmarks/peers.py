"""The other packages, each as a function of a matrix. They come with the extra `benchmark`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import thewalrus
from piquasso._math.hafnian import hafnian_with_reduction, loop_hafnian_with_reduction
from piquasso._math.permanent import permanent

Peers = dict[str, Callable[[Any], Any]]


def _ones(A: Any, dtype: type = np.int64) -> Any:
    return np.ones(len(A), dtype)


HAF: Peers = {
    "Walrus default": thewalrus.hafnian,
    "Walrus inclexcl": lambda A: thewalrus.hafnian(A, method="inclexcl"),
    "Walrus recursive": lambda A: thewalrus.hafnian(A, method="recursive"),
    "Piquasso": lambda A: hafnian_with_reduction(A, _ones(A)),
}
LHAF: Peers = {
    "Walrus default": lambda A: thewalrus.hafnian(A, loop=True),
    "Piquasso": lambda A: loop_hafnian_with_reduction(A, A.diagonal().copy(), _ones(A)),
}
PERM: Peers = {
    "Walrus default": thewalrus.perm,
    "Piquasso": lambda W: permanent(W, _ones(W, np.int32), _ones(W, np.int32)),
}
