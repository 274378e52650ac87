"""The limits that Linux control groups set on this process: in containers, Slurm and systemd."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIPS, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, UnicodeError):
        return ""


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all groups above it, whose limits also apply.

    A container may see only its own group, at the top. Then the other folders do not exist.
    """
    for line in _text(_MEMBERSHIPS).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:  # version 2 has one tree for all controllers
            tops = {_MOUNT}
        elif controller in controllers.split(","):  # version 1 has one for each, or for several
            tops = {_MOUNT / controller, _MOUNT / controllers}
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        yield from (top / folder for top in tops for folder in (group, *group.parents))


def _numbers(*paths: Path) -> list[int]:
    """The numbers in these files. There are none if a file says "max" or -1, for no limit."""
    fields = [field for path in paths for field in _text(path).split()]
    return list(map(int, fields)) if all(field.isdecimal() for field in fields) else []


def core_limit() -> float:
    """The quota of CPU time, in cores and rounded up; inf if there is none."""
    limit = math.inf
    for group in _groups("cpu"):
        match _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
            case [quota, period] if quota and period:
                limit = min(limit, math.ceil(quota / period))
    return limit


def memory_limit() -> float:
    """In bytes; inf if there is none."""
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = (x for group in _groups("memory") for name in names for x in _numbers(group / name))
    return min(limits, default=math.inf)
