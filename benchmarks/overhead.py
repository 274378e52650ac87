"""What surrounds the kernel: the Python of a call, and the start of a process."""

import random
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from exact_haf import haf
from exact_haf.arithmetic import primes, rounding
from exact_haf.inputs import stacks
from exact_haf.kernels.elimination import tree
from exact_haf.methods.base import integer
from exact_haf.methods.base.modular import Residues
from exact_haf.problem import forms, scaling

from .measure import PRELUDE, in_new_process, seconds, side_by_side, symmetric
from .tables import duration, markdown


def overhead() -> str:
    """The Python around the kernel of elimination, on one thread."""
    stages = {
        "conversion": [
            (stacks, "symmetric_problem"),
            (scaling, "clear_denominators"),
            (scaling, "fixed_point"),
            (scaling, "doubles"),
            (rounding, "to_mp"),
        ],
        "bounds": [
            (forms, "log2_bound"),
            (integer, "log2_bound"),
            (forms, "log2_sensitivity"),
            (forms, "balance"),
        ],
        "primes": [(primes, "primes_for")],
        "residues": [(Residues, "of"), (Residues, "take")],
        "kernel": [(tree, "subtree_sums")],
        "CRT": [(primes, "reconstruct")],
    }
    draw = random.Random(0).randrange
    long = np.triu(np.array([[draw(-(10**1000), 10**1000) for _ in range(24)] for _ in range(24)]))
    rows = []
    for title, call in {
        "0/1, order 36": partial(haf, symmetric(36, "0/1")),
        "complex, order 36": partial(haf, symmetric(36, "complex")),
        "complex, order 24, `dps=50`": partial(haf, symmetric(24, "complex"), dps=50),
        "1000 digits, order 24, `dps=1000`": partial(haf, long + long.T, dps=1000),
    }.items():
        total, spent = min(
            (_staged(partial(call, method="elimination", threads=1), stages) for _ in range(20)),
            key=lambda x: x[0],
        )
        shares = [spent[stage] / total for stage in stages]
        rows.append([title, duration(total), *(f"{x:.0%}" for x in (*shares, 1 - sum(shares)))])
    return markdown(["matrix", "time", *stages, "rest"], rows)


def _staged(call: Any, stages: Any) -> tuple[float, dict[str, float]]:
    spent: dict[str, float] = defaultdict(float)

    def timed(stage: str, function: Any) -> Any:
        def wrapper(*arguments: Any) -> Any:
            start = time.perf_counter()
            value = function(*arguments)
            spent[stage] += time.perf_counter() - start
            return value

        return wrapper

    with ExitStack() as stack:
        for stage, functions in stages.items():
            for owner, name in functions:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(stage, getattr(owner, name)))
                )
        return seconds(call), spent


def start_up() -> str:
    """New processes: the first answer, compilation, and peak memory."""
    rows = []
    for kind, x in ("integer", "1"), ("complex", "0.3 - 0.1j"):
        small = (
            f"import exact_haf, numpy, sys; exact_haf.haf(numpy.full((8, 8), {x})); "
            "print(int('numba' in sys.modules))"
        )
        assert not in_new_process(small)
        [best] = side_by_side(partial(in_new_process, small))
        rows.append([f"new process, {kind} 8 x 8, without Numba", duration(best)])
    for title, call in {
        "exact": 'haf(symmetric(20, "0/1"), method="elimination")',
        "exact, order 44": 'haf(symmetric(44, "0/1"))',
        "exact permanent": 'perm(symmetric(20, "0/1"))',
        "50 digits": 'haf(symmetric(20, "complex"), "mp")',
        "any small call": 'haf(symmetric(20, "complex"))',
        "real": 'haf(symmetric(28, "real"))',
        "complex": 'haf(symmetric(28, "complex"))',
        "complex permanent": 'perm(symmetric(18, "complex"))',
        "recurrence": 'haf(symmetric(8, "complex"), repeats=[10] * 8)',
        "differences": 'haf([[1]], repeats=[50], method="differences")',
        "frontier": 'haf(symmetric(20, "0/1"), method="frontier")',
        "pfaffian": 'haf([[0, 1], [1, 0]], repeats=[2, 2], method="pfaffian")',
        "gradient": 'gradient(symmetric(20, "0/1"))',
    }.items():
        with tempfile.TemporaryDirectory() as cache:
            program = f"{PRELUDE}print(seconds(lambda: {call}))"
            cold, warm = (in_new_process(program, {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
        rows.append(
            [f"first call, {title}: compiling, then cached", f"{duration(cold)}, {duration(warm)}"]
        )
    with tempfile.TemporaryDirectory() as cache:
        program = f'{PRELUDE}haf(symmetric(52, "0/1")); print(memory())'
        cold, warm = (in_new_process(program, {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    rows.append(
        ["peak memory, exact, order 52: compiling, then cached", f"{cold:.0f} MB, {warm:.0f} MB"]
    )
    return markdown(["", "measured"], rows)
