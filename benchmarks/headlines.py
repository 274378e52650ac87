"""Whole calls beside the fastest method of each peer: where we win, and where we lose."""

from collections.abc import Callable
from functools import partial
from typing import Any

from . import peers
from .cases import Case, headline_cases, load_small_kernel, small_cases
from .measure import Call, side_by_side
from .tables import duration, markdown, ratio


def _on_each(function: Callable[[Any], Any], stack: Any) -> list[Any]:
    return [function(A) for A in stack]


def _peer_calls(case: Case) -> dict[tuple[str, str], Call]:
    """Return the peers' calls on the same matrix in floats, with their kernels compiled."""
    A, calls = case.matrix * 1.0, {}
    repeats = case.options.get("repeats", case.options.get("row_repeats"))
    if repeats is not None:
        for key, function in peers.REPEATED_BY_FUNCTION[case.function].items():
            calls[key] = partial(function, A, repeats)
            calls[key]()
        return calls
    for key, function in peers.BY_FUNCTION[case.function].items():
        calls[key] = partial(_on_each, function, A) if A.ndim == 3 else partial(function, A)
        function((A[0] if A.ndim == 3 else A)[:12, :12].copy())
    return calls


def _row(case: Case, budget: float) -> list[str]:
    calls = _peer_calls(case)
    case.call()
    ours, *others = side_by_side(case.call, *calls.values(), budget=budget, least=2)
    times = dict(zip(calls, others, strict=True))
    walrus, method = min((t, key[1]) for key, t in times.items() if key[0] == peers.WALRUS)
    return [
        case.title,
        duration(ours),
        duration(times[peers.WALRUS, "default"]),
        f"{duration(walrus)} ({method})",
        duration(times[peers.PIQUASSO, "default"]),
        ratio(min(others) / ours),
    ]


def _table(cases: list[Case], budget: float) -> str:
    load_small_kernel()
    peer_columns = ["The Walrus, default", "The Walrus, fastest", "Piquasso"]
    header = ["random input", "exact_haf", *peer_columns, "speed-up over the fastest"]
    return markdown(header, [_row(case, budget) for case in cases])


def headlines() -> str:
    return _table(headline_cases(), budget=14)


def small_calls() -> str:
    return _table(small_cases(), budget=1)
