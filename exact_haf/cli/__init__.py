"""The command `exact-haf`. Results go to standard output, and messages to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from ..results import TooExpensiveError
from .arguments import parse, with_flags
from .clusters import dask_client, mpi_executor
from .inputs import title
from .jobs import answers

# The exit statuses other than 0.
_FAILED = 1  # The computation failed.
_BAD_INPUT = 2  # The flags or the file are wrong, or the job is too expensive.
_INTERRUPTED = 130  # A shell reports SIGINT with this status.
_PIPE_CLOSED = 141  # A shell reports SIGPIPE with this status.

_INPUT_ERRORS = (ValueError, TypeError, OSError, OverflowError, ImportError, TooExpensiveError)


def _report(kind: str, message: object, file: str = "") -> None:
    """Print a warning or an error on one line, with the library's keywords written as flags.

    The message is made to begin with `file`, if that is given.
    """
    if isinstance(message, OSError) and message.strerror:
        message = (
            f"{message.filename}: {message.strerror}" if message.filename else message.strerror
        )
    if file and not str(message).startswith(f"{file}: "):
        message = f"{file}: {message}"
    # Messages quote text from the file, whose control characters must not reach the terminal.
    line = "".join(c if c.isprintable() else " " for c in with_flags(str(message)))
    print(f"exact-haf: {kind}: {line}", file=sys.stderr)


def _warn(file: str, message: object, *_: object, **__: object) -> None:
    _report("warning", message, file)


def _run(argv: list[str], executor: Any) -> int:
    """Parse the flags, and print each result. `executor` is that of MPI, or None."""
    try:
        args = parse(argv)
    except SystemExit:  # argparse exits after --help or --version.
        return 0
    if args.compile:
        from ..kernels.simd.build import build_all

        for path in build_all():
            print(path, flush=True)
        return 0
    for file in args.files:
        if file != "-":
            os.stat(file)  # A missing file is reported before any long computation.
    with nullcontext(executor) if args.dask is None else dask_client(args.dask) as executor:
        for file in args.files:
            name = title(file) if len(args.files) > 1 else ""
            warnings.showwarning = partial(_warn, name)
            try:
                for line in answers(file, args, executor):
                    print(line, flush=True)
            except (ValueError, TypeError, TooExpensiveError) as error:
                _report("error", error, name)
                return _BAD_INPUT
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. `argv` defaults to the process's arguments."""
    argv = list(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = partial(_warn, "")
            if "--mpi" not in argv:
                return _run(argv, None)
            # Start MPI before parsing the flags, so that only one rank reads or prints.
            with mpi_executor() as executor:
                return 0 if executor is None else _run(argv, executor)
    except KeyboardInterrupt:
        _report("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output at exit, which would fail again on the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except _INPUT_ERRORS as error:
        _report("error", error)
        return _BAD_INPUT
    # RuntimeError is raised if the cluster is lost, or if a worker runs another release.
    except (ArithmeticError, MemoryError, RuntimeError) as error:
        _report("error", str(error) or "out of memory")
        return _FAILED
