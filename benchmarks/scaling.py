"""How elimination scales with the order, the threads and the vector unit."""

import time
from functools import partial

import numpy as np

from exact_haf import haf

from .measure import PRELUDE, Call, in_new_process, seconds, symmetric
from .tables import duration, markdown

_ORDERS, _ROUNDS = range(40, 51, 2), 9


def _wall_and_cpu(call: Call) -> tuple[float, float]:
    start = time.process_time()
    return seconds(call), time.process_time() - start


def scaling_up() -> str:
    """Two threads against one, and the growth for each added pair.

    Ratios are medians over neighbouring calls. Best times would mislead: one thread needs one
    quiet core for its best, and two need two, which is rarer.
    """
    rows = []
    for name, kind, options in (
        ("one prime", "0/1", {"modulus": 1_000_003}),
        ("exact 0/1", "0/1", {}),
        ("complex", "complex", {"precision": "double", "rtol": 1e-6}),
    ):
        calls = [partial(haf, symmetric(n, kind), method="elimination", **options) for n in _ORDERS]
        calls[0]()
        one, two, cpu = np.transpose(
            [
                [
                    (seconds(partial(call, threads=1)), *_wall_and_cpu(partial(call, threads=2)))
                    for call in calls
                ]
                for _ in range(_ROUNDS)
            ]
        )
        times, gains, busy = (np.median(x, axis=1) for x in (two, one / two, cpu / two))
        growth = ["", *(f"{x:.2f}" for x in np.median(two[1:] / two[:-1], axis=1))]
        for k, n in enumerate(_ORDERS):
            rows.append([name, n, f"{gains[k]:.2f}", f"{busy[k]:.2f}", growth[k]])
        mean = (times[-1] / times[0]) ** (1 / (len(_ORDERS) - 1))
        rows.append([name, "mean", f"{gains.mean():.2f}", f"{busy.mean():.2f}", f"{mean:.2f}"])
    return markdown(["input", "order", "gain", "cores busy", "growth"], rows)


def vector_units() -> str:
    """The same CPU, with its wider vector units switched off."""
    from exact_haf.kernels.simd.cpu import WIDTH

    cpus = {
        "this CPU": {},
        "AVX2": {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"},
        "generic": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
    }
    if WIDTH <= 4:  # this CPU has nothing wider, and may lack even that
        del cpus["AVX2"]
    # An exact count uses mod64 on some vector units only. One prime is the same work on all.
    calls = {"exact": 'haf, symmetric(36, "0/1")'} | {
        name + loops: f'{function}, symmetric(36, "{kind}"){options}'
        for name, kind, options in (
            ("one prime", "0/1", ", modulus=1_000_003"),
            ("real", "real", ""),
            ("complex", "complex", ""),
        )
        for loops, function in (("", "haf"), (", loops", "lhaf"))
    }
    program = f"""{PRELUDE}
options = dict(threads=1, method="elimination")
calls = [{", ".join(f"partial({call}, **options)" for call in calls.values())}]
[call() for call in calls]
print(json.dumps(side_by_side(*calls, budget=1.5, least=2)))"""
    best = np.min(
        [[in_new_process(program, cpu) for cpu in cpus.values()] for _ in range(5)], axis=0
    )
    rows = [
        [name, *(f"{duration(t)} ({times[0] / t:.0%})" for t in times)]
        for name, times in zip(calls, best.T, strict=True)
    ]
    return markdown(["compiled for", *cpus], rows)
