"""Inputs and executors that the driver's tests share. Also a program: MODE [ARGUMENT ...]"""

import io
import math
import shutil
import sys
from concurrent.futures import Executor, Future
from pathlib import Path
from unittest import mock

import numpy as np

from exact_haf import haf, lhaf, perm, tor
from exact_haf.driver import workers
from exact_haf.optics import GaussianState


def zero_one(n, seed=0):
    """Without NumPy's generators, whose streams may change between releases."""
    upper = [[pow(3 + seed + i * n + j, 5, 1009) % 3 > 0 for j in range(n)] for i in range(n)]
    return np.triu(upper, 1).astype(int) + np.triu(upper, 1).T


def sending_every_sum():
    """As a rule, short sums stay in the calling process. This sends them to the executor too."""
    return mock.patch.object(workers, "_LOCAL_SUM_SECONDS", -math.inf)


@sending_every_sum()
def every_sum(**options):
    """One value from each method and arithmetic that runs on the driver."""
    A = zero_one(32)
    Z = A * 0.37 + zero_one(32, 1) * 0.81j + np.eye(32)
    return [
        haf(A, method="elimination", **options),
        haf(zero_one(38), method="elimination", **options),
        haf(zero_one(38), method="recurrence", **options),
        haf(Z[:28, :28], "quad", **options),
        perm(A[:20, :20], **options),
        haf(Z, "double", method="elimination", **options),
        lhaf(Z.real, "double", method="elimination", **options),
        haf(Z[:22, :22], "quad", method="elimination", **options),
        haf(Z[:26, :26], **options),
        lhaf(np.array([Z[:12, :12] * (1 + k / 7) for k in range(500)]), **options).tolist(),
        perm(Z[:18, :18], "double", method="glynn", **options),
        haf(A[:6, :6] + 1, repeats=[9, 8, 7, 6, 5, 5], method="differences", **options),
        haf(A[:6, :6] + 1, repeats=[9, 8, 7, 6, 5, 5], method="recurrence", **options),
        haf(Z[:4, :4], repeats=[[k, 3, 2, k + 1] for k in range(40)], **options).tolist(),
        haf(Z[:16, :16], "double", method="powertrace", rtol=1e-5, **options),
        haf(A[:12, :12], "exact", method="powertrace", **options),
        tor(A[:28, :28] / 64, loops=A[0, :28] / 8, **options),
        tor(A[:10, :10] / 64, "quad", method="definition", **options),
        GaussianState(A[0, :6], A[:6, :6] / 4 + 2 * np.eye(6)).sample(300, 1, **options).tolist(),
    ]


def copy_of_package(folder):
    """A copy of the source that a test may edit."""
    source, ignore = Path(workers.__file__).parents[1], shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, folder / "exact_haf", ignore=ignore)


class Stream(io.StringIO):
    """Stands for standard error, on a terminal or in a pipe."""

    def __init__(self, is_terminal):
        super().__init__()
        self.is_terminal = is_terminal

    def isatty(self):
        return self.is_terminal


class Eager(Executor):
    """An executor that runs a task at once, and lets `tamper` change its result."""

    def __init__(self, tamper=lambda result: result):
        self.tamper, self.ranges = tamper, []

    def submit(self, function, package, first, stop):
        future = Future()
        self.ranges.append((first, stop))
        try:
            future.set_result(self.tamper(function(package, first, stop)))
        except Exception as fault:
            future.set_exception(fault)
        return future


if __name__ == "__main__":
    if sys.argv[1] == "mpi":
        from mpi4py.futures import MPIPoolExecutor

        with MPIPoolExecutor() as pool:
            print(repr(every_sum(executor=pool)))
    elif sys.argv[1] == "resume":
        from exact_haf.driver import checkpoint

        checkpoint._SAVE_SECONDS = 0.0  # so that kills land in writes too
        order, threads, path = int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
        value = haf(
            np.ones((order, order), int), method="elimination", threads=threads, checkpoint=path,
            progress=lambda done, total: print(done, total, flush=True),
        )  # fmt: skip
        print(value)
