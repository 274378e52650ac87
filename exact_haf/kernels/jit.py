"""Compile a function with Numba, once per machine."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Numba's cache watches only the file that defines a kernel, not the files it inlines code from.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point: cached on disk, and run without the interpreter lock."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        compiled = numba.njit(**_OPTIONS)(function)

    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except SystemError as wrapper:
            # Ctrl-C is noticed while Numba converts the result, and comes out wrapped.
            cause: BaseException = wrapper
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    return call


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel. Compiled apart, its machine code would be generated once per caller."""
    return numba.njit(inline="always", **_OPTIONS)(function)
