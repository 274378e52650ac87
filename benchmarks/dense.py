"""Dense random matrices, beside the peers."""

import math
from functools import partial
from typing import Any

import numpy as np

from exact_haf import haf, lhaf, perm
from exact_haf.driver.workers import usable_cores

from . import peers
from .calibration import error_of
from .measure import added_memory, seconds, side_by_side, symmetric
from .peak import multiply_adds, peak_rate
from .tables import duration, markdown

# A peer is dropped once it has taken this long: four more vertices would take five times that.
_PATIENCE = 4.0
# Past this order the exact value of a float matrix takes minutes.
_LAST_JUDGED = 40


def _measured(calls: list[Any]) -> tuple[list[float], list[Any], list[float]]:
    """Times, values and added memory. A peer that takes over a second runs once."""
    times, outcomes = [], []
    for call in calls:
        times.append(seconds(lambda call=call: outcomes.append(added_memory(call))))
    quick = [k for k, time in enumerate(times) if time < 1 or k == 0]
    for k, time in zip(
        quick, side_by_side(*(calls[k] for k in quick), budget=0.6, least=2), strict=True
    ):
        times[k] = time
    return times, [value for value, _ in outcomes], [size for _, size in outcomes]


def _by_order(function: Any, kind: str, rivals: peers.Peers) -> str:
    rows, live = [], dict(rivals)
    for rival in rivals.values():
        rival(symmetric(12, kind) * 1.0)
    for n in range(8, 49, 4):
        A = symmetric(n, kind)
        calls = [partial(function, A), *(partial(rival, A * 1.0) for rival in live.values())]
        is_judged = kind == "0/1" or n <= _LAST_JUDGED
        truth = function(A, "quad") if is_judged else None
        work = multiply_adds(calls[0])  # and compile
        best, values, sizes = _measured(calls)
        errors = [
            f"{error_of(x, truth):.0e}".replace("0e+00", "0") if is_judged else "-" for x in values
        ]
        cells = {
            name: f"{duration(time)}, {error}, {size:.0f} MB"
            for name, time, error, size in zip(["ours", *live], best, errors, sizes, strict=True)
        }
        share = f"{work / best[0] / peak_rate() / usable_cores():.0%}" if n >= 24 else ""
        rows.append([n, cells["ours"], share, *(cells.get(name, "") for name in rivals)])
        live = {
            name: rival for k, (name, rival) in enumerate(live.items(), 1) if best[k] < _PATIENCE
        }
    return markdown(["order", "exact_haf", "of peak", *rivals], rows)


def orders() -> str:
    """Time, error, memory and share of peak for orders 8 to 48."""
    parts = [f"One core's peak is {peak_rate():.2e} multiply-adds a second."]
    for title, function, kind, rivals in (
        ("`haf` of a 0/1 matrix, exact; the peers in double", haf, "0/1", peers.HAF),
        ("`haf` of a real matrix", haf, "real", {}),
        ("`haf` of a complex matrix", haf, "complex", peers.HAF),
        ("`lhaf` of a complex matrix", lhaf, "complex", peers.LHAF),
    ):
        parts += [f"{title}:", _by_order(function, kind, rivals)]
    return "\n\n".join(parts)


def headlines() -> str:
    """The ratios that the README quotes."""
    Z, W, small = (
        symmetric(36, "complex"),
        symmetric(48, "complex")[:24, 24:].copy(),
        symmetric(12, "complex"),
    )
    stack = np.array([symmetric(12, "complex", seed) for seed in range(2000)])
    main = {name: rival for name, rival in peers.HAF.items() if name != "Walrus inclexcl"}
    looped = {name: lambda S, rival=rival: [rival(A) for A in S] for name, rival in main.items()}
    rows = []
    for title, A, ours, rivals in (
        ("0/1, order 36", symmetric(36, "0/1"), {"exact": haf}, main),
        (
            "complex, order 36",
            Z,
            {"double": partial(haf, precision="double"), "50 digits": partial(haf, dps=50)},
            main,
        ),
        (
            "complex with loops, order 36",
            Z,
            {"double": partial(lhaf, precision="double")},
            peers.LHAF,
        ),
        (
            "complex permanent, 24 x 24",
            W,
            {"double": partial(perm, precision="double")},
            peers.PERM,
        ),
        ("2000 complex, order 12", stack, {"auto": haf}, looped),
        ("one complex, order 12", small, {"auto": haf}, main),
    ):
        floats = A * 1.0
        for rival in rivals.values():
            rival(floats[..., :12, :12].copy())
        calls = [
            *(partial(f, A) for f in ours.values()),
            *(partial(f, floats) for f in rivals.values()),
        ]
        for call in calls[: len(ours)]:
            call()
        times = side_by_side(*calls, budget=4, least=2)
        theirs = dict(zip(rivals, times[len(ours) :], strict=True))
        for precision, time in zip(ours, times, strict=False):
            cells = [
                f"{duration(theirs[name])} ({_ratio(theirs[name] / time)})"
                if name in theirs
                else ""
                for name in main
            ]
            rows.append([f"{title}: {precision}", duration(time), *cells])
    return markdown(["matrix", "exact_haf", *main], rows)


def _ratio(x: float) -> str:
    return f"{math.floor(x)}x" if x >= 10 else f"{math.floor(10 * x) / 10}x"
