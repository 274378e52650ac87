"""Hafnians, loop hafnians and permanents whose digits can be trusted.

Matrices:  haf, lhaf, perm, haf_low_rank, haf_table, tor, gradient
Graphs:    count_perfect_matchings, count_matchings, matching_polynomial, edge_probabilities,
           sample_perfect_matchings
Light:     optics.GaussianState
Tools:     plan (the cost of a call), read (files), study (measuring the loss of digits)

All submodules except `optics` and `study` are private.
"""

import importlib
import typing

from .api.derivatives import edge_probabilities, gradient, sample_perfect_matchings
from .api.hafnians import haf, haf_low_rank, lhaf, perm
from .api.matchings import count_matchings, count_perfect_matchings, matching_polynomial
from .api.plans import plan
from .api.tables import haf_table, tor
from .arithmetic.gaussian import GaussianRational
from .methods.powertrace import PowerTrace
from .results import Plan, PrecisionWarning, Result, TooExpensiveError

if typing.TYPE_CHECKING:
    import exact_haf.optics as optics
    import exact_haf.study as study

    from .files import read

__version__ = "0.2.0"

__all__ = [
    "GaussianRational",
    "Plan",
    "PowerTrace",
    "PrecisionWarning",
    "Result",
    "TooExpensiveError",
    "count_matchings",
    "count_perfect_matchings",
    "edge_probabilities",
    "gradient",
    "haf",
    "haf_low_rank",
    "haf_table",
    "lhaf",
    "matching_polynomial",
    "optics",
    "perm",
    "plan",
    "read",
    "sample_perfect_matchings",
    "study",
    "tor",
]


def __getattr__(name: str) -> typing.Any:
    """Import `read`, `optics` and `study` at their first use, so that the package loads quickly."""
    if name == "read":
        return importlib.import_module(".files", __name__).read
    if name in ("optics", "study"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
