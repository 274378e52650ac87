"""The cost of many digits, and of exact counts."""

from functools import cache, partial

from exact_haf import haf

from .cases import digit_cases, load_small_kernel, long_entries
from .measure import PRELUDE, in_new_process, side_by_side, symmetric
from .tables import duration, markdown

_ORDER = 32
_DIGITS = (16, 25, 34, 50, 70, 100, 140, 200, 300, 500, 1000)
_SERIES = ("entries that are doubles", "entries of as many digits")


def many_digits() -> str:
    """The time of some calls, and the peak memory of a process that makes one of them."""
    load_small_kernel()
    cases, rows = digit_cases(), []
    methods = [case.call(full_output=True).method for case in cases]
    times = side_by_side(*(case.call for case in cases), budget=20, least=30)
    for k, (case, method, seconds) in enumerate(zip(cases, methods, times, strict=True)):
        program = f"from benchmarks.cases import *; digit_cases()[{k}].call(); print(memory())"
        peak = in_new_process(PRELUDE + program)
        rows.append([case.title, method, duration(seconds), f"{peak:.0f} MB"])
    return markdown(["random input", "method", "time", "peak memory of the process"], rows)


@cache
def _times() -> tuple[float, list[list[float]]]:
    """Return the time of a double, and the times of each series."""
    A = symmetric(_ORDER, "complex")
    calls = [partial(haf, A, "double")]
    calls += [partial(haf, A, dps=digits) for digits in _DIGITS]
    calls += [partial(haf, long_entries(_ORDER, digits), dps=digits) for digits in _DIGITS]
    for call in calls:
        call()
    double, *times = side_by_side(*calls, budget=10, least=4)
    return double, [times[: len(_DIGITS)], times[len(_DIGITS) :]]


def cost_of_digits() -> str:
    double, series = _times()
    rows = [["double", duration(double), ""]]
    for digits, *times in zip(_DIGITS, *series, strict=True):
        rows.append([digits, *(f"{duration(t)} ({t / double:.0f})" for t in times)])
    return markdown(["digits", *_SERIES], rows)


def draw_cost_of_digits() -> None:
    """Draw that table as docs/digits.png."""
    from matplotlib import pyplot

    (double, series), (figure, ax) = (
        _times(),
        pyplot.subplots(figsize=(6.4, 3.8), layout="constrained"),
    )
    for label, times, marker in zip(_SERIES, series, "os", strict=True):
        ax.loglog(_DIGITS, times, marker=marker, markersize=4, label=f"correctly rounded; {label}")
    ax.loglog([16], [double], "^", label="a double, with an estimated error")
    ticks = [16, 34, 50, 100, 200, 500, 1000]
    ax.set_xticks(ticks, map(str, ticks))
    ax.set(xlabel="decimal digits", ylabel="seconds", title=f"A complex hafnian of order {_ORDER}")
    in_doubles = ax.secondary_yaxis("right", (lambda t: t / double, lambda x: x * double))
    in_doubles.set_ylabel("times the cost of a double")
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left", fontsize="small")
    figure.savefig("docs/digits.png", dpi=130)
