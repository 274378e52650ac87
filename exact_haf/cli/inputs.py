"""Read a file of the command, and check that its matrices or graphs suit the computation."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..files.content import CHOICES, Content, Hints
from ..files.formats import load
from ..files.sparse import exact_matrix
from ..files.symmetry import symmetric
from .arguments import given


def _unstacked(content: Content) -> Iterator[Content]:
    """Yield each matrix of a stack separately. A single matrix or graph is yielded unchanged."""
    if content.is_graph or content.value.ndim == 2:
        yield content
        return
    for index in np.ndindex(content.value.shape[:-2]):

        def where(i: int, j: int, index: tuple[int, ...] = index) -> str:
            return f"{content.where(i, j)} of the matrix at {list(index)}"

        yield replace(content, value=content.value[index], where=where)


def _checked(content: Content, args: Namespace) -> Content:
    """Check the content against the flags. A matrix must be symmetric, except for a permanent."""
    if not content.is_graph:
        return content if args.permanent else symmetric(content)
    if args.permanent or args.repeats:
        needs = "--permanent" if args.permanent else "--repeats"
        advice = "; if the file is meant as a matrix, use format='matrix'"
        raise ValueError(f"this is a graph, and {needs} needs a matrix{advice * content.is_table}")
    if content.is_molecule and (args.loop or args.study or args.weight):
        misplaced = "--loop" if args.loop else "--study" if args.study else "--weight"
        raise ValueError(f"this is a molecule, and {misplaced} needs a matrix or a graph")
    return content


def title(file: str) -> str:
    return "standard input" if file == "-" else file


def contents(file: str, args: Namespace) -> Iterator[Content]:
    """Yield each matrix or graph in the file or on standard input, after checking it."""
    hints = Hints(
        **given(args, (*CHOICES, "name")),
        weight=False if args.unweighted else args.weight,
        is_for_permanent=args.permanent,
    )
    is_piped = file == "-"
    if is_piped and sys.stdin is None:
        raise ValueError("standard input is closed")
    with nullcontext(sys.stdin.buffer) if is_piped else open(file, "rb") as stream:
        try:
            for loaded in load(stream, file, hints):
                if not loaded.is_graph and hints.weight is not None:
                    raise ValueError("this is a matrix; --weight and --unweighted are for graphs")
                for content in _unstacked(loaded):
                    yield _checked(content, args)
        except ValueError as error:
            raise ValueError(f"{title(file)}: {error}") from None


def adjacency(graph: Any) -> Any:
    """Return the exact adjacency matrix, with the weights of self-loops on the diagonal.

    NetworkX's own conversion would round the weights.
    """
    index = {vertex: k for k, vertex in enumerate(graph)}
    entries: dict[tuple[int, int], Any] = {}
    for u, v, weight in graph.edges(data="weight", default=1):
        i, j = index[u], index[v]
        entries[i, j] = entries[j, i] = entries.get((i, j), 0) + weight
    return exact_matrix(entries, (len(index), len(index)))
