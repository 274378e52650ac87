"""Turn the flags into calls of the library."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..api.hafnians import haf, lhaf, perm
from ..api.matchings import count_matchings, count_perfect_matchings
from ..api.plans import plan
from ..arithmetic.rounding import DEFAULT_DPS
from ..evaluation.options import MAX_DPS, Settings
from ..evaluation.small_graphs import allows_small_graphs, counts_of_stack
from ..files import limits
from ..files.content import Content
from ..kernels.small.graphs import ALL, PERFECT
from . import output
from .arguments import REPEATS, SHARED, given
from .inputs import adjacency, contents

# The digits that 113 bits always hold.
_QUAD_DIGITS = 33
# All digits of a double. They are printed for a value outside the range of doubles.
_DOUBLE_DIGITS = 17
# These are computed beyond the printed digits, because rounding twice could spoil the last one.
_GUARD_DIGITS = 10


def _function(content: Content, args: Namespace) -> Callable[..., Any]:
    if args.loop or args.permanent:
        return lhaf if args.loop else perm
    if args.matchings:
        return count_matchings
    return count_perfect_matchings if content.is_graph else haf


def _has_weights(graph: Any) -> bool:
    return any(data for *_, data in graph.edges(data=True))


def _answer(content: Content, args: Namespace, executor: Any, fields: output.Fields) -> str:
    """Compute or plan one matrix or graph, and return the line to print."""
    options = given(args, SHARED + REPEATS) | {"executor": executor}
    settings = Settings.of(args.precision or "auto", given(args, ("dps", "modulus", "method")))
    precision, method = settings.precision, settings.named_method
    is_decimal = precision == "auto" and content.has_decimals
    digits = _QUAD_DIGITS if precision == "quad" else _DOUBLE_DIGITS
    if precision == "mp" or is_decimal:
        digits = args.dps or DEFAULT_DPS
        guard = _GUARD_DIGITS if method is None or method.rounds_correctly else 0
        options |= {"precision": "mp", "dps": min(digits + guard, MAX_DPS)}

    function, value = _function(content, args), content.value
    if content.is_graph and args.loop:
        value = adjacency(value)
    elif content.is_graph and not content.is_molecule and _has_weights(value):
        options["weight"] = "weight"
    if args.plan:
        return output.plan_line(plan(value, of=function, **options), fields)
    result = function(value, full_output=True, **options)
    return output.result_line(result, digits, not is_decimal, fields)


def _study(content: Content, args: Namespace, fields: output.Fields) -> str:
    """Study the hafnian or loop hafnian that the flags ask for, and return the table."""
    from .. import study

    A = adjacency(content.value) if content.is_graph else content.value
    A = A if isinstance(A, np.ndarray) else _dense(A)
    rows, columns = A.shape
    has_loops = args.loop or args.matchings
    if args.matchings:
        A = A.copy()
        np.fill_diagonal(A, 1)
    if args.permanent:
        # The longer side has loops of weight 1, so that its vertices may stay unmatched.
        left = np.eye(rows, dtype=A.dtype) * (rows > columns)
        right = np.eye(columns, dtype=A.dtype) * (columns > rows)
        A, has_loops = np.block([[left, A], [A.T, right]]), rows != columns
    table = study.matrix(A, loops=has_loops)
    if fields is None:
        return str(table)
    return "\n".join(output.json_line(fields | record) for record in table.records())


def _dense(sparse: Any) -> Any:
    limits.check(sparse.shape[0] * sparse.shape[1], limits.MAX_CELLS, "cells for --study")
    return sparse.toarray()


def _batch_answers(batch: Content, args: Namespace, executor: Any) -> Iterator[str]:
    """Count a batch of graphs by the small-call path, and those that it declines one by one."""
    done = 0
    for values in counts_of_stack(batch.value, ALL if args.matchings else PERFECT):
        if None not in values:
            yield "\n".join(map(str, values))
        else:
            for k, value in enumerate(values, done):
                yield (
                    _answer(batch.single(k), args, executor, None) if value is None else str(value)
                )
        done += len(values)


def answers(file: str, args: Namespace, executor: Any) -> Iterator[str]:
    """Yield the output for the matrices or graphs of a file, as soon as it is known."""
    options = given(args, SHARED) | {"executor": executor}
    # A bad flag fails here, before any reading.
    settings = Settings.of(options.pop("precision", "auto"), options)
    found = contents(file, args)
    if args.checkpoint:
        first = list(islice((x for content in found for x in content.unbatched()), 2))
        if len(first) > 1:
            raise ValueError("--checkpoint is for one matrix or graph, and there are several")
        found = iter(first)
    fields = ({"file": file} if len(args.files) > 1 else {}) if args.json else None
    prints_counts = not (args.plan or args.study or args.json or args.loop)
    for content in found:
        if content.is_batch and prints_counts and allows_small_graphs(settings):
            yield from _batch_answers(content, args, executor)
        elif args.study:
            yield from (_study(single, args, fields) for single in content.unbatched())
        else:
            yield from (_answer(single, args, executor, fields) for single in content.unbatched())
