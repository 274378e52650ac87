"""The studies themselves. Each returns a table."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..api.types import MatrixLike, VectorLike
from ..arithmetic.gaussian import log2_abs, parts
from ..methods.powertrace import Arithmetic, PowerTrace, SieveName
from ..planning import budget
from .families import WITH_LOOPS, sample
from .functions import OwnFunction
from .subjects import Function, Subject, chosen_function, repeat_names
from .table import ERROR_COLUMNS, TERM_COLUMNS, Table
from .trials import (
    Trials,
    formula_total,
    log2_ratio,
    plan_of,
    power_of_two,
    settings_of,
)

Runs = Mapping[str, Mapping[str, Any] | Function]


def split(low: Arithmetic = "double", high: Arithmetic = "exact") -> dict[str, dict[str, Any]]:
    """Make three runs that separate the formula's error in the traces from its error in the sum.

    Parameters
    ----------
    low : {"single", "double", "quad", "mp", "exact"}, default "double"
        The arithmetic under study. The three runs use it for both stages of the power-trace
        formula, for the traces only, and for the sum only.
    high : {"single", "double", "quad", "mp", "exact"}, default "exact"
        The arithmetic of the other stage.

    Returns
    -------
    dict
        The options of each run by its label, to be passed as `runs`.

    Raises
    ------
    ValueError
        If `low` or `high` is not one of these names.

    Examples
    --------
    >>> from exact_haf import study
    >>> list(study.split("single", "double"))
    ['formula, single', 'single traces, double sum', 'double traces, single sum']
    """
    precision = "mp" if {low, high} & {"quad", "mp"} else "double"
    stages = {
        f"formula, {low}": (low, low),
        f"{low} traces, {high} sum": (low, high),
        f"{high} traces, {low} sum": (high, low),
    }
    return {
        label: {"precision": precision, "method": PowerTrace(trace_precision=a, sum_precision=b)}
        for label, (a, b) in stages.items()
    }


_DEFAULT_RUNS: Runs = {
    "formula, single": split("single")["formula, single"],
    **split(),
    "formula, double, signs": {"precision": "double", "method": PowerTrace(sieve="signs")},
    "formula, quad": {"precision": "quad", "method": "powertrace"},
    "formula, exact": {"precision": "exact", "method": "powertrace"},
    "default, double": {"precision": "double"},
    "default, exact": {"precision": "exact"},
}


def _errors(
    subjects: Iterable[tuple[str | None, Subject]], runs: Runs | None, max_seconds: float | None
) -> Table:
    """Perform all runs on each subject, which is given with the name of its family."""
    if not isinstance(runs, Mapping | None):
        raise TypeError(f"runs must be a dict from labels to options or functions, not {runs!r}")
    if max_seconds is not None and not max_seconds > 0:
        raise ValueError(f"max_seconds must be positive, not {max_seconds}")
    chosen = {
        label: OwnFunction(run) if callable(run) else run
        for label, run in (_DEFAULT_RUNS if runs is None else runs).items()
    }
    for run in chosen.values():
        if not isinstance(run, OwnFunction):
            settings_of(run)  # report a mistake before any work is done
    rows: list[dict[str, Any]] = []
    for family, subject in subjects:
        trials = Trials(subject, max_seconds)
        shared = {"family": family, "order": subject.order, "condition": trials.condition()}
        rows += (shared | {"run": str(label)} | trials.row(run) for label, run in chosen.items())
    return Table(ERROR_COLUMNS, rows)


def matrix(
    A: MatrixLike,
    loops: bool = False,
    *,
    runs: Runs | None = None,
    max_seconds: float | None = 5,
    of: Function | None = None,
    repeats: VectorLike | None = None,
    row_repeats: VectorLike | None = None,
    col_repeats: VectorLike | None = None,
) -> Table:
    """Measure the error of several methods and precisions on one matrix.

    Parameters
    ----------
    A : array_like
        A symmetric matrix, or any matrix for a permanent. Its exact value is always computed.
    loops : bool, default False
        Whether to study the loop hafnian, with the loops on the diagonal.
    runs : dict, optional
        Maps each label to options of `haf`: precision, method, dps, rtol, threads or executor. By
        default, the runs are the power-trace formula at each precision, and the default method.
        A run may also be your own function. It gets the matrix as a NumPy array, with any repeats
        written out. If it has parameters with the names of the repeats, it gets those instead.
    max_seconds : float or None, default 5
        A run is left out if it is planned to take longer than both this and the exact value. Its
        row then has a note. None leaves nothing out.
    of : {haf, lhaf, perm}, optional
        The function under study. The default is `haf`, or `lhaf` if `loops` is set.
    repeats : array_like of int, optional
        For `haf` and `lhaf`, the number of copies of each row and its column.
    row_repeats : array_like of int, optional
        For `perm`, the number of copies of each row.
    col_repeats : array_like of int, optional
        For `perm`, the number of copies of each column.

    Returns
    -------
    Table
        One row per run, with its error, its own estimate of that, the digits lost and the time.
        Each row also has the condition number of the matrix.

    Raises
    ------
    ValueError, TypeError
        If the matrix or the options of a run are invalid.
    TooExpensiveError
        If the exact value would take more than a day.

    Examples
    --------
    >>> from exact_haf import study
    >>> table = study.matrix([[0, 0.1], [0.1, 0]], runs=study.split("single"))
    >>> table.records()[0]["error"] > 1e-9
    True
    >>> from exact_haf import perm
    >>> mine = {"mine": lambda W: W[0, 0] * W[1, 1] + W[0, 1] * W[1, 0]}
    >>> table = study.matrix([[0.1, 0.3], [-0.1, 0.3 + 1e-9]], of=perm, runs=mine)
    >>> round(table.records()[0]["digits_lost"])
    8
    """
    vectors = {"repeats": repeats, "row_repeats": row_repeats, "col_repeats": col_repeats}
    return _errors([(None, Subject(A, chosen_function(of, loops), vectors))], runs, max_seconds)


def orders(
    families: str | Iterable[str],
    orders: Iterable[int],
    *,
    runs: Runs | None = None,
    max_seconds: float | None = 5,
    seed: int = 0,
    of: Function | None = None,
    repeats: int = 1,
) -> Table:
    """Measure how the error grows with the order, on seeded families of matrices.

    Parameters
    ----------
    families : str or iterable of str
        One or several of the names in `FAMILIES`.
    orders : iterable of int
        The orders of the matrices. Each family gives one sample per order.
    runs : dict, optional
        Maps each label to options of `haf` or to your own function, as in `matrix`.
    max_seconds : float or None, default 5
        A run is left out if it is planned to take longer than both this and the exact value.
        Your own function is left out once it has taken that long at the same or a smaller order.
    seed : int, default 0
        The seed of the random families.
    of : {haf, lhaf, perm}, optional
        The function under study. By default it is `haf`, or `lhaf` for a family that has loops.
    repeats : int, default 1
        The number of copies of every row and column. The table's `order` counts them.

    Returns
    -------
    Table
        One row per family, order and run, with the columns of `matrix`.

    Raises
    ------
    ValueError, TypeError
        If a family, an order or the options of a run are invalid.
    TooExpensiveError
        If an exact value would take more than a day.

    Examples
    --------
    >>> from exact_haf import study
    >>> table = study.orders("complete", [4, 6], runs={"default": {"precision": "double"}})
    >>> [(row["order"], row["error"]) for row in table.records()]
    [(4, 0.0), (6, 0.0)]
    """
    if not isinstance(orders, Iterable):
        raise TypeError(f"orders must be a list or a range, such as [{orders!r}]")
    names, sizes = [families] if isinstance(families, str) else list(families), list(orders)
    if not hasattr(repeats, "__index__"):
        raise TypeError(f"repeats must be one whole number for all rows, not {repeats!r}")
    subjects = []
    for name, n in itertools.product(names, sizes):
        A, function = (
            sample(name, n, seed, of=of),
            chosen_function(of, not of and name in WITH_LOOPS),
        )
        vectors = dict.fromkeys(repeat_names(function), [repeats] * n)
        subjects.append((name, Subject(A, function, vectors)))
    return _errors(subjects, runs, max_seconds)


def _float(x: Any) -> float:
    try:
        return int(x.numerator) / int(x.denominator)
    except OverflowError:
        return math.inf if x > 0 else -math.inf


def terms(
    A: MatrixLike,
    loops: bool = False,
    *,
    sieve: SieveName = "subsets",
    max_seconds: float | None = 600,
) -> Table:
    """Show how the terms of the power-trace formula cancel, by computing them exactly.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A symmetric matrix, as for `haf`.
    loops : bool, default False
        Whether to study the loop hafnian, with the loops on the diagonal.
    sieve : {"subsets", "signs"}, default "subsets"
        The form of the sum, as in `PowerTrace`.
    max_seconds : float or None, default 600
        Refuse a job that is predicted to take longer than this. None lifts the limit.

    Returns
    -------
    Table
        One row per size of subset: the number of terms, their signed sum, the sum of their
        absolute values, and that sum divided by the absolute value of the result.

    Raises
    ------
    ValueError, TypeError
        If the matrix is invalid, or if the formula has no terms at its order.
    TooExpensiveError
        If the job would exceed `max_seconds`.

    Examples
    --------
    >>> from exact_haf import study
    >>> [row["real"] for row in study.terms([[1] * 4] * 4).records()]
    [0.0, -2.0, 5.0]
    """
    typed = Subject(A, chosen_function(None, loops)).typed
    settings = settings_of({"precision": "exact", "method": PowerTrace(sieve=sieve)})
    budget.enforce(plan_of(typed, settings), max_seconds, settings.workers)
    total = formula_total(typed, settings)
    if total is None:
        raise ValueError(f"at order {typed.problem.order} the formula has no terms")
    rows = [
        {
            "size": size,
            "terms": math.comb(len(total.by_size) - 1, size),
            "real": _float(parts(signed)[0]),
            "imag": _float(parts(signed)[1]),
            "moduli": _float(absolute),
            "cancellation": power_of_two(log2_ratio(log2_abs(absolute), total.value.mid)),
        }
        for size, (signed, absolute) in enumerate(
            zip(total.by_size, total.abs_by_size, strict=True)
        )
    ]
    return Table(TERM_COLUMNS, rows)
