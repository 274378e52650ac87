"""Time and error against the order, for dense random matrices beside the peers."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from exact_haf import haf, lhaf
from exact_haf.driver.workers import usable_cores

from . import peers
from .calibration import error_of
from .cases import load_small_kernel
from .measure import Call, seconds, side_by_side, symmetric
from .peak import multiply_adds, peak_rate
from .tables import duration, markdown

_OURS = ("exact_haf", "default")
# A peer is dropped once it has taken this long. Four more vertices would take five times as long.
_MAX_PEER_SECONDS = 4.0
# Above this order, the exact value of a matrix of floats takes minutes.
_MAX_JUDGED_ORDER = 40

# For each table: its title, our function, the kind of matrix and the peers.
_EXACT = "`haf` of a 0/1 matrix, exact; the peers in double"
_COMPLEX = "`haf` of a complex matrix"
_TABLES = {
    _EXACT: (haf, "0/1", peers.HAF),
    "`haf` of a real matrix": (haf, "real", {}),
    _COMPLEX: (haf, "complex", peers.HAF),
    "`lhaf` of a complex matrix": (lhaf, "complex", peers.LHAF),
}


@dataclass(frozen=True)
class _Row:
    order: int
    times: dict[tuple[str, str], float]  # by (package, method)
    errors: dict[tuple[str, str], float]  # empty if the exact value is not computed
    share_of_peak: float


def _times_and_values(calls: list[Call]) -> tuple[list[float], list[Any]]:
    """Time each call. Ours is the first. A peer that takes over a second runs only once."""
    values: list[Any] = []
    times = [seconds(lambda call=call: values.append(call())) for call in calls]
    quick = [k for k, time in enumerate(times) if time < 1 or k == 0]
    best = side_by_side(*(calls[k] for k in quick), budget=0.6, least=2)
    for k, time in zip(quick, best, strict=True):
        times[k] = time
    return times, values


@cache
def _rows(title: str) -> list[_Row]:
    function, kind, remaining = _TABLES[title]
    for peer in remaining.values():
        peer(symmetric(12, kind) * 1.0)
    load_small_kernel()
    rows = []
    for n in range(8, 49, 4):
        A = symmetric(n, kind)
        calls = {_OURS: partial(function, A)}
        calls |= {key: partial(peer, A * 1.0) for key, peer in remaining.items()}
        operations = multiply_adds(calls[_OURS])  # this also compiles our kernel
        best, values = _times_and_values(list(calls.values()))
        times, errors = dict(zip(calls, best, strict=True)), {}
        if kind == "0/1" or n <= _MAX_JUDGED_ORDER:
            truth = function(A, "exact" if kind == "0/1" else "quad")
            errors = {key: error_of(x, truth) for key, x in zip(calls, values, strict=True)}
        rows.append(_Row(n, times, errors, operations / best[0] / peak_rate() / usable_cores()))
        remaining = {key: peer for key, peer in remaining.items() if times[key] < _MAX_PEER_SECONDS}
    return rows


def _name(key: tuple[str, str]) -> str:
    package, method = key
    return f"{package}, {method}" if package == peers.WALRUS else package


def _cell(row: _Row, key: tuple[str, str]) -> str:
    if key not in row.times:
        return ""
    if key not in row.errors:
        return duration(row.times[key])
    return f"{duration(row.times[key])} ({row.errors[key]:.0e})".replace("0e+00", "0")


def orders() -> str:
    """Time, error and share of the peak rate, for orders 8 to 48."""
    parts = [f"One core's peak is {peak_rate():.2e} multiply-adds per second."]
    for title, (_, _, its_peers) in _TABLES.items():
        lines = [
            [
                row.order,
                _cell(row, _OURS),
                f"{row.share_of_peak:.0%}" if row.order >= 28 and row.share_of_peak else "",
                *(_cell(row, key) for key in its_peers),
            ]
            for row in _rows(title)
        ]
        header = ["order", "exact_haf", "share of peak", *map(_name, its_peers)]
        parts += [f"{title}:", markdown(header, lines)]
    return "\n\n".join(parts)


def draw_orders() -> None:
    """Draw two of those tables as docs/time.png."""
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 2, figsize=(8, 3.8), sharey=True, layout="constrained")
    titles = {_COMPLEX: "Complex matrices, in double", _EXACT: "0/1 matrices; exact_haf is exact"}
    keys = [_OURS, *(key for key in peers.HAF if key[1] != "inclexcl")]
    for ax, (table, title) in zip(axes, titles.items(), strict=True):
        for key, marker in zip(keys, "os^D", strict=True):
            points = [(row.order, row.times[key]) for row in _rows(table) if key in row.times]
            ax.semilogy(*zip(*points, strict=True), marker=marker, markersize=4, label=_name(key))
        ax.set(title=title, xlabel="order of the matrix", xticks=range(8, 49, 8))
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("seconds")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig("docs/time.png", dpi=120)
