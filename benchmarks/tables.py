"""Markdown for the manual."""

import math
from collections.abc import Iterable, Sequence


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def ratio(x: float) -> str:
    """Write a ratio with two digits, rounded down."""
    decimals = max(0, 1 - math.floor(math.log10(x)))
    return f"{math.floor(x * 10**decimals) / 10**decimals:.{decimals}f}"
