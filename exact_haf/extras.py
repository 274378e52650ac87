"""Libraries that are not dependencies: import one, or recognise its objects without an import."""

import importlib
from functools import lru_cache
from typing import Any


def optional(module: str, needed_for: str, extra: str | None = None) -> Any:
    """`extra` is the one of ours that installs it, if any does."""
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as fault:  # mpi4py's, when it finds no MPI library
        package, cause = module.partition(".")[0], str(fault).partition("\n")[0]
        install = f"'exact_haf[{extra}]'" if extra else package
        raise ImportError(
            f"{needed_for} needs {package}: pip install {install} ({cause})"
        ) from None


@lru_cache(256)  # asked for each entry of a matrix
def _descends_from(package: str, own_class: type) -> bool:
    return any(f"{cls.__module__}.".startswith(f"{package}.") for cls in own_class.__mro__)


def comes_from(package: str, value: object) -> bool:
    """Whether the class of `value`, or one of its base classes, is defined in this package."""
    own_class: type = type(value)
    return _descends_from(package, own_class)
