"""Format results and plans as text or JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

from gmpy2 import mpq

from ..arithmetic.gaussian import GaussianRational
from ..planning.budget import duration
from ..results import Plan, Result

# The fields that each line of JSON begins with, or None for plain text.
Fields = dict[str, str] | None


def number_text(value: Any, digits: int, keep_zeros: bool) -> str:
    """Format a number so that `read` can parse it.

    An mpmath number gets `digits` significant digits, with trailing zeros only if `keep_zeros` is
    true. Other types ignore both arguments.
    """
    if isinstance(value, GaussianRational):
        return str(value)
    if isinstance(value, float):
        return repr(float(value))
    if hasattr(value, "_mpf_"):
        from mpmath import libmp

        text = libmp.to_str(value._mpf_, digits, strip_zeros=not keep_zeros, min_fixed=-6)
        return str(text)
    if isinstance(value, complex) or hasattr(value, "_mpc_"):
        real, imag = (number_text(part, digits, keep_zeros) for part in (value.real, value.imag))
        return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"
    # By default, Python refuses to convert an integer of more than 4300 digits to text.
    return str(mpq(value.numerator, value.denominator))


def json_line(fields: dict[str, Any]) -> str:
    """Format the fields as one line of JSON. JSON has no infinity or NaN, so these become null."""
    return json.dumps(
        {
            key: None if isinstance(x, float) and not math.isfinite(x) else x
            for key, x in fields.items()
        }
    )


def result_line(result: Result, digits: int, keep_zeros: bool, fields: Fields) -> str:
    """Format the value alone, or as JSON with all the fields of the result."""
    text = number_text(result.value, digits, keep_zeros)
    if fields is None:
        return text
    error = float(result.error)
    if result.value and (hasattr(result.value, "_mpf_") or hasattr(result.value, "_mpc_")):
        error += max(5 * 10.0**-digits, math.ulp(0.0))  # Printing rounds the value again.
    # The value is a string, as most readers of JSON would round a long number.
    own = vars(result) | {"value": text, "error": error, "proved": bool(result.proved)}
    return json_line(fields | own)


def plan_line(plan: Plan, fields: Fields) -> str:
    if fields is not None:
        return json_line(fields | asdict(plan))
    return (
        f"method {plan.method}, precision {plan.precision}, "
        f"about {duration(plan.seconds)} and {plan.memory / 1e6:.3g} MB"
    )
