"""The executor that --mpi or --dask asks for."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..extras import optional

_CONNECT_SECONDS = 10


@contextmanager
def mpi_executor() -> Iterator[Any]:
    """Rank 0 gets the executor. The others work until it is done, and then get None."""
    optional("mpi4py.MPI", "--mpi", "mpi")
    with optional("mpi4py.futures", "--mpi", "mpi").MPICommExecutor() as executor:
        yield executor


@contextmanager
def _logging_disabled() -> Iterator[None]:
    """Dask, Tornado and asyncio log tracebacks of the errors that we report in one line."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    distributed = optional("distributed", "--dask", "dask")
    with _logging_disabled():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as fault:
            raise ValueError(f"no Dask scheduler answers at {address}: {fault}") from None
        with client:
            yield client
