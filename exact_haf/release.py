"""Which code this process runs: the version, and digests of the source files.

The package is installed from git, so two copies may have one version and different code. The
files are read once, at import, because an upgrade may replace them under a running process.
"""

import hashlib
import os
import sys
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


def _file_digests(folder: str) -> dict[str, bytes]:
    """A digest of each source file in this folder of the package, and in the folders below it."""
    digests = {}
    for parent, children, names in os.walk(_PACKAGE / folder):
        children[:] = [name for name in children if name.isidentifier() and name != "__pycache__"]
        prefix = Path(parent).relative_to(_PACKAGE).as_posix()
        for name in names:
            if name.endswith(".py") and name[:-3].isidentifier():
                # Git on Windows may change the line ends.
                source = Path(parent, name).read_bytes().replace(b"\r\n", b"\n")
                digests[f"{prefix}/{name}"] = hashlib.sha256(source).digest()
    return digests


_AT_IMPORT = _file_digests("")


def _at_import(folder: str) -> dict[str, bytes]:
    return {name: digest for name, digest in _AT_IMPORT.items() if name.startswith(folder)}


@cache
def source_digest(folder: str = "") -> str:
    """A digest of the source in a folder such as "kernels/", as it was at import."""
    return hashlib.sha256(repr(sorted(_at_import(folder).items())).encode()).hexdigest()


def version() -> str:
    return str(sys.modules[__name__.partition(".")[0]].__version__)


def description() -> str:
    """The version and the source, such as "0.2.0 (source 1f0c6e2ab93d)"."""
    return f"{version()} (source {source_digest()[:12]})"


def check_unchanged(folder: str) -> None:
    """Refuse modules that are imported late, if they may not match those imported earlier."""
    if _file_digests(folder) != _at_import(folder):
        raise ImportError(
            "the files of exact_haf have changed since this process imported it, and two "
            "releases must not be mixed; restart Python"
        )
