"""A lock between processes, which the operating system releases when its holder dies.

It is a POSIX record lock, which also works over NFS. Unlike `flock`, it is not inherited by forked
workers, which can outlive a killed job.
"""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# A record lock does not exclude other threads of its own process, so these are listed here. The
# process id is part of each entry, because a forked child inherits the set but not the locks.
_held: set[tuple[int, Path]] = set()
_held_guard = threading.Lock()


class InUseError(Exception):
    """Another process or thread holds the lock."""


def _lock(descriptor: int) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as fault:
        if fault.errno in (errno.EACCES, errno.EAGAIN):
            raise InUseError from None
        raise


def _open_locked(path: Path) -> int:
    while True:
        with ExitStack() as unless_locked:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0))
            unless_locked.callback(os.close, descriptor)
            with suppress(OSError):  # another user's job must be able to open it too
                if sys.platform != "win32":
                    os.fchmod(descriptor, 0o666)
            _lock(descriptor)
            # The last holder may have removed the file after we opened it. Then we start again.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    unless_locked.pop_all()
                    return descriptor


def _remove_and_unlock(path: Path, descriptor: int) -> None:
    """Windows removes no open file. Elsewhere, the file must go while it is still locked."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        with suppress(OSError):
            os.close(descriptor)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on an empty file at `path`, which is removed afterwards.

    Raises InUseError at once if the lock is taken, and OSError if no lock is possible there.
    """
    entry = os.getpid(), path
    with _held_guard:
        if entry in _held:
            raise InUseError
        _held.add(entry)
    try:
        descriptor = _open_locked(path)
        try:
            yield
        finally:
            _remove_and_unlock(path, descriptor)
    finally:
        _held.remove(entry)
