"""The options that every function shares: their names, defaults and checks."""

import math
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from ..driver.checkpoint import VERSION, Checkpoint, version_to_resume
from ..driver.cluster import Cluster, as_executor
from ..driver.context import Context
from ..driver.progress import Callback, announcing_compilations
from ..driver.workers import Workers, usable_cores
from ..methods.base.method import Method
from ..methods.registry import find_method

Precision = Literal["auto", "exact", "mp", "quad", "double"]
_PRECISIONS = get_args(Precision)
MAX_DPS = 10_000_000
_MIN_RTOL = 1e-300

# Advice on the keywords of The Walrus, and on ours when they are given to the wrong function.
_LOOP_ADVICE = "lhaf(A) is the loop hafnian, and haf(A) is the hafnian without loops"
_ADVICE = {
    "loop": _LOOP_ADVICE,
    **dict.fromkeys(
        ("loops", "mu", "D", "gamma"),
        "lhaf(A, loops=...) takes the weights of the loops, and so do haf_table and tor",
    ),
    "renorm": "haf_table takes normalized=True",
    "normalize": "divide the result by its norm or its trace",
    "hbar": "GaussianState(means, cov, hbar) takes it",
    **dict.fromkeys(
        ("repeats", "reps", "rpt", "row_repeats", "col_repeats"),
        "haf and lhaf take repeats, and perm takes row_repeats and col_repeats",
    ),
}


def checked_integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        limits = f"at least {least}" if value < least else f"at most {most}"
        raise ValueError(f"{name} must be {limits}, not {value}")
    return int(value)


def checked_flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def checked_generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed must be None, an integer of 0 or more, or a Generator of NumPy, not {seed!r}"
        ) from None


def _positive(name: str, value: Any) -> float:
    # The test for `numbers.Real` is slow, so the usual types come before it.
    is_real = isinstance(value, (float, int, numbers.Real)) or hasattr(value, "_mpf_")
    if isinstance(value, bool) or not is_real:
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not value > 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return math.inf if value > sys.float_info.max else float(value)


@dataclass
class Settings:
    """The shared options of one call, checked and with their defaults."""

    precision: str = "auto"
    method: object = "auto"  # as the user gave it
    dps: int | None = None
    rtol: float = 1e-10
    modulus: int | None = None
    threads: int | None = None
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool | Callback | None = None
    max_seconds: float | None = 86400
    verify: bool = False
    named_method: type[Method] | None = field(init=False)  # None for method="auto"

    @classmethod
    def of(cls, precision: str, options: Mapping[str, Any]) -> "Settings":
        """Check the keywords that a public function was given."""
        if unknown := options.keys() - _OPTION_NAMES:
            name = min(unknown)
            shared = ", ".join(["precision", "full_output", *_OPTION_NAMES])
            advice = _ADVICE.get(name, f"the options of every function are {shared}")
            raise TypeError(f"there is no option {name!r} here; {advice}")
        return cls(precision, **options)

    def __post_init__(self) -> None:
        if isinstance(self.precision, bool):  # the second argument of The Walrus is `loop`
            raise ValueError(f"precision cannot be {self.precision}; {_LOOP_ADVICE}")
        if not isinstance(self.precision, str) or self.precision not in _PRECISIONS:
            names = ", ".join(map(repr, _PRECISIONS))
            raise ValueError(f"precision must be one of {names}, not {self.precision!r}")
        self.named_method = find_method(self.method)
        self.rtol = _positive("rtol", self.rtol)
        if not _MIN_RTOL <= self.rtol < 1:
            raise ValueError(
                f"rtol must be at least {_MIN_RTOL} and below 1; for more digits, use dps"
            )
        limit = math.inf if self.max_seconds is None else self.max_seconds
        self.max_seconds = _positive("max_seconds", limit)
        if self.threads is not None:
            self.threads = checked_integer("threads", self.threads, 1)
        if self.dps is not None and self.modulus is not None:
            raise ValueError("dps and modulus cannot be used together")
        if self.dps is not None:
            self.dps = checked_integer("dps", self.dps, 1, MAX_DPS)
            self._imply("dps", "mp")
        if self.modulus is not None:
            self.modulus = checked_integer("modulus", self.modulus, 2)
            self._imply("modulus", "exact")
        if self.executor is not None:
            self.executor = as_executor(self.executor)
        if self.checkpoint is not None and not isinstance(self.checkpoint, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {self.checkpoint!r}")
        if not isinstance(self.progress, bool | None) and not callable(self.progress):
            raise TypeError(f"progress must be None, a bool or a function, not {self.progress!r}")

    def _imply(self, option: str, precision: str) -> None:
        """Set the precision that an option implies, unless another one was asked for."""
        if self.precision not in ("auto", precision):
            raise ValueError(f"{option} goes with precision={precision!r}, not {self.precision!r}")
        self.precision = precision

    def exact(self) -> "Settings":
        """Return the same settings for an exact value, which is not reduced by any modulus."""
        return replace(self, precision="exact", dps=None, modulus=None)

    @cached_property
    def checkpoint_version(self) -> int:
        """The version of the checkpoint that the job resumes from, or else the current one."""
        return VERSION if self.checkpoint is None else version_to_resume(self.checkpoint)

    @property
    def is_local_and_silent(self) -> bool:
        """Whether the user has asked for no work to be sent, stored or reported."""
        return self.executor is None and self.checkpoint is None and not self.progress

    @cached_property
    def workers(self) -> Workers:
        """The threads and the cluster. With an executor, `threads` is the number of its workers."""
        if self.executor is None:
            return Workers(self.threads or usable_cores())
        cores = usable_cores()
        return Workers(
            min(self.threads or cores, cores), Cluster(self.executor, self.threads, cores)
        )

    @contextmanager
    def context(self, digest: Callable[[], str], is_stack: bool = False) -> Iterator[Context]:
        """Open the context of a call. Its checkpoint is saved however the block ends.

        `digest` identifies the call's input. It is called only if there is a checkpoint.
        """
        path = self.checkpoint
        opened = nullcontext() if path is None else Checkpoint(path, digest()).opened()
        with opened as checkpoint, announcing_compilations(self.progress):
            yield Context(self.workers, checkpoint, self.progress, is_stack)


_OPTION_NAMES = tuple(f.name for f in fields(Settings) if f.init and f.name != "precision")
