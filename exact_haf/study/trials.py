"""Run one method on one problem, and compare it with the exact value."""

import math
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import budget
from ..arithmetic.entries import exact_values, rationals
from ..arithmetic.gaussian import GaussianRational, log2_abs, log2_modulus
from ..calls import Posed, plan_for, results_for
from ..methods.powertrace import PowerTrace
from ..methods.powertrace_sum import PowerTraceSum
from ..options import Settings
from ..results import PrecisionWarning, Result, TooExpensiveError
from ..targets import Target

_OPTIONS = ("precision", "method", "dps", "rtol", "threads", "executor")
# A run planned to be shorter than this is timed the second time: loading a library or a kernel
# takes up to a second.
_REPEATED_SECONDS = 0.5


def settings_of(options: Mapping[str, Any]) -> Settings:
    if not isinstance(options, Mapping) or not options.keys() <= set(_OPTIONS):
        raise TypeError(f"a run is a dict with some of {', '.join(_OPTIONS)}, not {options!r}")
    rest = {name: value for name, value in options.items() if name != "precision"}
    return Settings.of(options.get("precision", "auto"), rest)


def power_of_two(log2: float) -> float:
    """As a float, which is zero only for zero."""
    if log2 == -math.inf:
        return 0.0
    return math.inf if log2 >= 1024 else max(2.0**log2, math.ulp(0.0))


def log2_ratio(log2_size: float, value: GaussianRational) -> float:
    """Zero over zero counts as zero."""
    return log2_size if log2_size == -math.inf else log2_size - log2_modulus(value)


def formula(posed: Posed, settings: Settings) -> PowerTraceSum | None:
    """The sum that a call would run, if it is the paper's formula and nothing else."""
    (problem, kind), method = posed, settings.method
    target = Target(kind, settings)
    is_trivial = not problem.order or (problem.order % 2 and not problem.has_loops)
    may_recompute = target.is_auto and target.precision == "double"
    if not isinstance(method, PowerTrace) or is_trivial or may_recompute:
        return None
    return method.approximation(problem, target.precision, target.bits)


@dataclass(frozen=True)
class _Outcome:
    result: Result
    bits: float  # of the coarsest arithmetic on the way
    moduli: Any = None  # of the terms, added up

    @property
    def value(self) -> GaussianRational:
        values, _ = exact_values(np.array([self.result.value], object), lambda _: "the value")
        return GaussianRational(*rationals(values)[:, 0])


def _once(posed: Posed, settings: Settings) -> _Outcome:
    start, target = time.perf_counter(), Target(posed[1], settings)
    bits = math.inf if target.precision == "exact" else target.bits
    if job := formula(posed, settings):
        with settings.run(None) as run:
            total = job.total(run)
        value, error = target.rounded(total.value)
        seconds = time.perf_counter() - start
        result = Result(
            value, error, total.value.proved, PowerTrace.name, target.precision, seconds
        )
        return _Outcome(result, min(bits, job.tracer.bits, job.adder.bits), sum(total.moduli))
    return _Outcome(results_for([posed], settings)[0], bits)


def _timed(posed: Posed, settings: Settings, planned: float) -> _Outcome:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PrecisionWarning)  # the table says it better
        outcome = _once(posed, settings)
        return _once(posed, settings) if planned < _REPEATED_SECONDS else outcome


class Trials:
    """The runs on one problem."""

    def __init__(self, posed: Posed, max_seconds: float | None) -> None:
        self._posed, self._settings = posed, Settings("exact")
        planned = plan_for([posed], self._settings).seconds
        self._exact = _timed(posed, self._settings, planned)
        self._limit = math.inf if max_seconds is None else max(max_seconds, planned)

    def row(self, settings: Settings) -> dict[str, Any]:
        """The measured columns. A run that cannot be done has a note in their place."""
        try:
            plan = plan_for([self._posed], settings)
            if plan.seconds > self._limit:
                return {"note": f"left out: about {budget.duration(plan.seconds)}"}
            is_known = settings == self._settings
            outcome = self._exact if is_known else _timed(self._posed, settings, plan.seconds)
        except OverflowError:
            return {"note": "overflows"}
        except (ArithmeticError, ValueError, TooExpensiveError) as reason:
            return {"note": str(reason)}

        result, truth = outcome.result, self._exact.value
        error = log2_ratio(log2_modulus(outcome.value - truth), truth)
        lost = 0 if error == -math.inf else min(max(error + outcome.bits, 0), outcome.bits)
        row = {
            "method": result.method,
            "error": power_of_two(error),
            "estimate": float(result.error),
            "digits_lost": lost * math.log10(2),
            "seconds": result.seconds,
        }
        if outcome.moduli is not None:
            row["cancellation"] = power_of_two(log2_ratio(log2_abs(outcome.moduli), truth))
        return row
