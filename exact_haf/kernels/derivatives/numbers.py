"""What a backward pass does with each finished sum."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload


def finished(x: Any, modulus: float, floor: float) -> Any:
    """Reduce a residue, or raise a positive number to the floor. Only kernels can call this."""
    raise NotImplementedError


@overload(finished, {"forceinline": True, "error_model": "numpy"}, strict=False)
def _finished(x: Any, modulus: Any, floor: Any) -> Any:
    def real(x: Any, modulus: Any, floor: Any) -> Any:
        if modulus:
            return x - np.rint(x * (1 / modulus)) * modulus
        return floor if 0 < x < floor else x

    return (lambda x, modulus, floor: x) if isinstance(x, types.Complex) else real
