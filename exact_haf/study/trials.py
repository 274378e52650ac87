"""Perform the runs of a study on one matrix, and compare each with the exact value."""

import math
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arithmetic.gaussian import GaussianRational, log2_abs, log2_complex_abs
from ..evaluation.admission import plan_call, prepare_problems
from ..evaluation.computation import digest_of
from ..evaluation.options import Settings
from ..evaluation.target import Target
from ..inputs.entries import EntryType, exact_values
from ..inputs.matrices import TypedProblem
from ..inputs.text import shorten
from ..methods.powertrace.method import PowerTraceMethod, formula_sum
from ..methods.powertrace.terms import Total
from ..planning import budget
from ..problem.weights import rationals
from ..results import Plan, PrecisionWarning, Result, TooExpensiveError
from .conditioning import log2_absolute_condition
from .functions import MAX_REPEATED_SECONDS, OwnFunction
from .subjects import Subject

_OPTIONS = ("precision", "method", "dps", "rtol", "threads", "executor")
_EXACT = {"precision": "exact"}


def settings_of(options: Mapping[str, Any]) -> Settings:
    """Check the options of one run."""
    if not isinstance(options, Mapping) or not options.keys() <= set(_OPTIONS):
        raise TypeError(
            f"a run is a function of the matrix, or a dict with some of {', '.join(_OPTIONS)}; "
            f"not {options!r}"
        )
    rest = {name: value for name, value in options.items() if name != "precision"}
    return Settings.of(options.get("precision", "auto"), rest)


def plan_of(problem: TypedProblem, settings: Settings, max_seconds: float | None = None) -> Plan:
    """Plan one run. `max_seconds` limits only the analyses."""
    return plan_call(partial(prepare_problems, [problem]), settings, max_seconds)


def power_of_two(log2: float) -> float:
    """Return 2^log2 as a float, which is zero only if the true value is zero."""
    if log2 == -math.inf:
        return 0.0
    return math.inf if log2 >= 1024 else max(2.0**log2, math.ulp(0.0))


def log2_ratio(log2_size: float, value: GaussianRational) -> float:
    """Return log2 of size / |value|, where 0 / 0 counts as 0."""
    return log2_size if log2_size == -math.inf else log2_size - log2_complex_abs(value)


def formula_total(typed: TypedProblem, settings: Settings) -> Total | None:
    """Add up the paper's formula on the unscaled matrix, and keep the sizes of its terms.

    Returns None if the run uses another method, has no terms, or may recompute its value.
    """
    (problem, entry_type), method = typed, settings.named_method
    if method is None or not issubclass(method, PowerTraceMethod):
        return None
    target = Target(entry_type, settings)
    has_no_terms = problem.order == 0 or (problem.order % 2 and not problem.has_loops)
    if has_no_terms or target.goal.is_checked_double:
        return None
    terms = formula_sum(method.options, problem, target.precision, target.bits)
    with settings.context(partial(digest_of, [typed])) as context:
        return terms.total(context)


@dataclass(frozen=True)
class _Outcome:
    """What one run gave."""

    result: Result
    bits: float  # the precision of the coarsest arithmetic that was used
    sum_of_abs: Any = None  # the sum of the absolute values of the formula's terms


def _exact_number(value: Any) -> tuple[GaussianRational, EntryType]:
    """Convert the value of a run without rounding. Of a ball, this is the midpoint."""
    values, entry_type = exact_values(np.fromiter([value], object), lambda _: "the value")
    return GaussianRational(*rationals(values)[:2, 0]), entry_type


class Trials:
    """The runs on one matrix."""

    def __init__(self, subject: Subject, max_seconds: float | None) -> None:
        self._subject, self._typed = subject, subject.typed
        planned = plan_of(self._typed, settings_of(_EXACT)).seconds
        self._exact = self._timed(_EXACT, planned)
        self._truth, _ = _exact_number(self._exact.result.value)
        self._limit = math.inf if max_seconds is None else max(max_seconds, planned)

    def condition(self) -> float | None:
        """Return the relative condition number, or None if it would exceed the limit of a run."""
        log2 = log2_absolute_condition(self._subject, self._limit)
        return None if log2 is None else power_of_two(log2_ratio(log2, self._truth))

    def _once(self, options: Mapping[str, Any]) -> _Outcome:
        start, settings = time.perf_counter(), settings_of(options)
        target = Target(self._typed.entry_type, settings)
        bits = math.inf if target.precision == "exact" else target.bits
        total = formula_total(self._typed, settings)
        if total is None:
            return _Outcome(self._subject.compute(**options, full_output=True), bits)
        value, error = target.rounded(total.value)
        proved, seconds = total.value.proved, time.perf_counter() - start
        result = Result(value, error, proved, PowerTraceMethod.name, target.precision, seconds)
        return _Outcome(result, min(bits, total.bits), sum(total.abs_by_size))

    def _timed(self, options: Mapping[str, Any], planned_seconds: float) -> _Outcome:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PrecisionWarning)  # the table shows the error itself
            outcome = self._once(options)
            return self._once(options) if planned_seconds < MAX_REPEATED_SECONDS else outcome

    def _errors(self, value: GaussianRational, bits: float) -> dict[str, Any]:
        """Return the columns for the error of a value that was computed with so many bits."""
        error = log2_ratio(log2_complex_abs(value - self._truth), self._truth)
        lost = 0 if error == -math.inf else min(max(error + bits, 0), bits)
        return {"error": power_of_two(error), "digits_lost": lost * math.log10(2)}

    def row(self, run: Mapping[str, Any] | OwnFunction) -> dict[str, Any]:
        """Return the measured columns of one run, or only a note if the run cannot be done."""
        return self._function_row(run) if isinstance(run, OwnFunction) else self._options_row(run)

    def _function_row(self, function: OwnFunction) -> dict[str, Any]:
        if (seconds := function.seconds_up_to(self._subject.order)) > self._limit:
            return {"note": f"left out: it has already taken {budget.duration(seconds)}"}
        try:
            value, seconds = function.timed(self._subject)
        except Exception as error:  # one failure must not cost the user the whole table
            return {"method": function.name, "note": f"raised {type(error).__name__}: {error}"}

        row = {"method": function.name, "seconds": seconds}
        try:
            number, entry_type = _exact_number(value)
        except (TypeError, ValueError):
            is_short = isinstance(value, float | complex | np.inexact | str | None)
            shown = (
                shorten(repr(value)) if is_short else f"an object of type {type(value).__name__}"
            )
            return row | {"note": f"returned {shown}, which is no finite number"}
        row |= self._errors(number, entry_type.bits)
        # Exact types, and the numbers of these libraries, do not tell the working precision.
        library = type(value).__module__.partition(".")[0]
        tells_precision = entry_type.bits and library not in ("mpmath", "flint")
        return row if tells_precision or not row["error"] else row | {"digits_lost": None}

    def _options_row(self, options: Mapping[str, Any]) -> dict[str, Any]:
        try:
            plan = plan_of(self._typed, settings_of(options), self._limit)
            if plan.seconds > self._limit:
                return {"note": f"left out: about {budget.duration(plan.seconds)}"}
            outcome = self._exact if options == _EXACT else self._timed(options, plan.seconds)
        except OverflowError:
            return {"note": "overflows"}
        except (ArithmeticError, ValueError, TooExpensiveError) as reason:
            return {"note": str(reason)}

        result = outcome.result
        row = self._errors(_exact_number(result.value)[0], outcome.bits)
        row |= {"method": result.method, "estimate": float(result.error), "seconds": result.seconds}
        if outcome.sum_of_abs is not None:
            row["cancellation"] = power_of_two(
                log2_ratio(log2_abs(outcome.sum_of_abs), self._truth)
            )
        return row
