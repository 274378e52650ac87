"""Tell several matrices, with blank lines or comments between them, from one tall matrix."""

import warnings
from itertools import pairwise

from ..cells import is_number
from ..content import Hints
from .labels import Body, find_body
from .rows import Row

SEVERAL_ADVICE = "read each by itself with format='matrices'"


def sections(rows: list[Row]) -> list[list[Row]]:
    """Split the rows at the gaps. Rows without numbers are the title of the next section."""
    found = [[rows[0]]]
    has_numbers = False
    for above, row in pairwise(rows):
        has_numbers = has_numbers or all(map(is_number, above.cells[1:3] or above.cells))
        if row.line > above.line + 1 and has_numbers:
            found.append([])
            has_numbers = False
        found[-1].append(row)
    return found


def _have_distinct_labels(bodies: list[Body]) -> bool:
    """Whether the rows have labels that all differ, and at most one header, as in one table."""
    labels = [row.cells[0] for body in bodies for row in body.rows if body.label_columns]
    has_one_header = not any(body.header for body in bodies[1:])
    return has_one_header and len(set(labels)) == sum(len(body.rows) for body in bodies)


def square_sections(rows: list[Row], hints: Hints) -> list[Body]:
    """Return the sections if there are several and each is a square matrix, and otherwise none."""
    bodies = []
    found = sections(rows)
    for section in found if len(found) > 1 else []:
        try:
            bodies.append(find_body(section, hints))
        except ValueError:
            return []
        if len(bodies[-1].rows) < 2 or not bodies[-1].is_square:
            return []
    return [] if _have_distinct_labels(bodies) else bodies


def check_one_matrix(body: Body, hints: Hints) -> None:
    """Refuse a matrix that gaps divide evenly, and warn about other gaps that may divide it."""
    found = sections(body.rows)
    if len(found) in (1, len(body.rows)) or hints.triangle or _have_distinct_labels([body]):
        return
    is_even = len(set(map(len, found))) == 1
    doubt = (
        f"a blank line or a comment precedes line {found[1][0].line}, so this may be "
        f"{len(found)} matrices; {SEVERAL_ADVICE}, or all rows as one with format='matrix'"
    )
    if is_even and not body.is_square:
        raise ValueError(doubt)
    if hints.is_for_permanent and (is_even or not body.is_square):
        warnings.warn(f"all rows are read as one matrix, but {doubt}", stacklevel=2)
