"""The executor that --mpi or --dask asks for."""

import importlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_CONNECT_SECONDS = 10


def _extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as fault:  # mpi4py's, when it finds no MPI library
        cause = str(fault).partition("\n")[0]
        raise ImportError(f"--{extra} needs pip install 'exact_haf[{extra}]' ({cause})") from None


@contextmanager
def mpi_executor() -> Iterator[Any]:
    """Rank 0 gets the executor. The others work until it is done, and then get None."""
    _extra("mpi4py.MPI", "mpi")
    with _extra("mpi4py.futures", "mpi").MPICommExecutor() as executor:
        yield executor


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    distributed = _extra("distributed", "dask")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs what it also raises
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise ValueError(f"no Dask scheduler answers at {address}: {fault}") from None
    with client:
        yield client
