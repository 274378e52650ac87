"""Compile a function with Numba, once per machine."""

import inspect
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import ModuleType
from typing import Any

# Import the package before its submodules, to avoid a deadlock with another thread's import.
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import overload

from ... import release
from .cache import KernelCache, folders
from .notices import compilation_notice

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}


@contextmanager
def _compiler_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT within this block.

    The kernels emit machine instructions, so they cannot run as plain Python. To compile them,
    Numba needs its own decorators, which that setting turns off.
    """
    with global_compiler_lock:
        was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = was_disabled


class _CachedDispatcher(CPUDispatcher):
    """The dispatcher that `numba.njit` would create, with our cache and a compilation notice."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS))
        name = f"{function.__module__}.{function.__name__}".removeprefix("exact_haf.kernels.")
        self._cache = self.files = KernelCache(name, self.targetctx.codegen())

    def compile(self, signature: Any) -> Any:
        notice = nullcontext if self.files.find(signature) else compilation_notice.get()
        with notice(), _compiler_enabled():
            return super().compile(signature)


class CompiledKernel:
    """A kernel that Python can call.

    It is compiled at its first call, cached on disk, and run without the GIL.
    """

    def __init__(self, function: Callable[..., Any], signatures: Sequence[str]) -> None:
        # A kernel is imported at its first use, so its file may have been replaced since the rest
        # of the package was imported.
        release.check_unchanged("kernels/")
        self.signatures, self._dispatcher = signatures, _CachedDispatcher(function)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._dispatcher(*arguments)
        except SystemError as wrapper:
            # Ctrl-C is detected while Numba converts the result, and the KeyboardInterrupt arrives
            # wrapped in SystemError. Raise the original exception.
            cause: BaseException = wrapper
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    def load(self) -> None:
        """Load or compile the kernel now, so that its first call need not."""
        if len(self._dispatcher.overloads) < len(self.signatures):  # a repeat takes a millisecond
            for signature in self.signatures:
                self._dispatcher.compile(signature)

    def build(self, signature: str) -> Path:
        """Compile for this signature unless it is cached, and return the path of its file."""
        self._dispatcher.compile(signature)
        if not (found := self._dispatcher.files.find(signature)):
            raise OSError(
                f"cannot store the kernels in {' or '.join(map(str, folders()))}; "
                "set NUMBA_CACHE_DIR to a folder that is writable and has free space"
            )
        return found[0]


def kernel(
    arguments: str, dtypes: Sequence[str] = ("",)
) -> Callable[[Callable[..., Any]], CompiledKernel]:
    """Return a decorator that turns a function into a `CompiledKernel`.

    `arguments` lists the argument types, so that `exact-haf --compile` can build the kernel in
    advance. They are in Numba's notation, where `[:, ::1]` is a matrix stored by rows. `{dtype}` is
    replaced by each of `dtypes` in turn.
    """
    signatures = [f"({arguments.format(dtype=dtype)},)" for dtype in dtypes]
    return lambda function: CompiledKernel(function, signatures)


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a function as a helper that Numba inlines into the kernels that call it.

    If it were compiled separately, its machine code would be generated again for each caller.
    """
    return CPUDispatcher(function, targetoptions=_OPTIONS | {"inline": "always"})


def helpers(
    modules: Sequence[ModuleType],
    innermost: Collection[Callable[..., Any]] = (),
    allocates: bool = True,
) -> None:
    """Let kernels call the functions of some modules, which Python can still call as they are.

    The `innermost` functions are inlined, and do not count the references to their arrays. So they
    must not allocate any. If `allocates` is False, the other functions count none either.
    """
    for module in modules:
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                is_inlined = function in innermost
                _compile_when_called(function, is_inlined, allocates and not is_inlined)


def _compile_when_called(function: Callable[..., Any], is_inlined: bool, allocates: bool) -> None:
    options = {"error_model": "numpy", "_nrt": allocates, "forceinline": is_inlined}
    overload(function, options, strict=False)(lambda *_: function)


def compiled_as(function: Callable[..., Any], replacement: Any) -> None:
    """Make kernels call an intrinsic wherever their source calls a plain Python function."""
    overload(function, {"_nrt": False, "forceinline": True}, strict=False)(
        lambda *_: lambda *arguments: replacement(*arguments)
    )
