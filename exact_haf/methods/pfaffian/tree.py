"""Choose the ordering for a sparse elimination, and predict its time and its workspace."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.pfaffian.layout import Form, triangle_length
from ...problem.graph import Indices, Problem

# The time per vertex for residues is a + b width + c width^2. Here is (a, b, c), fitted to grids,
# honeycombs and triangulations of 1000 to 40,000 vertices, and scaled to a Zen 4 core.
_VERTEX_SECONDS = (4e-7, 4e-8, 6e-10)
# For those graphs and for tori, the squared widths add up to less than so many times n^1.5.
_MESH_WORK = 40


@dataclass(frozen=True, eq=False)
class EliminationTree:
    """An ordering in which each subtree is a range. The other arrays are indexed by position."""

    ordering: Indices
    parents: Indices
    widths: Indices  # the later vertices in the front
    sizes: Indices  # of the subtrees

    @property
    def children(self) -> Indices:
        return np.bincount(self.parents[:-1], minlength=len(self.parents))

    @property
    def vertex_seconds(self) -> NDArray[np.float64]:
        return np.asarray(np.polynomial.polynomial.polyval(self.widths, _VERTEX_SECONDS))

    @property
    def capacity(self) -> int:
        """The most vertices in a front.

        At most two more vertices wait in a front than it has later ones. That doubles while two
        fronts are added.
        """
        return min(3 * int(self.widths.max()) + 8, len(self.ordering))

    def most_stacked(self, form: Form) -> tuple[int, int]:
        """Bound the doubles and the vertices of the fronts that are on the stack at one time."""
        n = len(self.ordering)
        stacked = np.flatnonzero(self.parents[:-1] > np.arange(1, n))
        members: Any = np.minimum(2 * self.widths[stacked] + 2, n)

        def peak(lengths: Any) -> int:
            changes = np.bincount(stacked, lengths, n)
            changes -= np.bincount(self.parents[stacked], lengths, n)
            return int(changes.cumsum().max())

        return peak(triangle_length(form, members)), peak(members)


def _minimum_degree(starts: Indices, neighbours: Indices) -> Indices:
    """Return SuperLU's ordering. It is found by factoring a diagonally dominant matrix."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    n = len(starts) - 1
    indices = neighbours.astype(np.int32), starts.astype(np.int32)
    matrix = sparse.csc_matrix((np.ones(len(neighbours)), *indices), (n, n)) + n * sparse.eye(n)
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return np.argsort(factors.perm_c)


def elimination_tree(graph: Problem) -> EliminationTree:
    """Order by nested dissection, or by minimum degree if that is clearly better.

    The levels of a search are poor separators in a graph of small diameter.
    """
    from ...kernels.pfaffian import dissection

    tails, heads = np.append(graph.rows, graph.cols), np.append(graph.cols, graph.rows)
    by_tail = np.argsort(tails, kind="stable")
    lists = np.searchsorted(tails[by_tail], np.arange(graph.vertices + 1)), heads[by_tail]
    tree = EliminationTree(*dissection.elimination_tree(*lists, dissection.dissect(*lists)))
    if (tree.widths**2.0).sum() <= _MESH_WORK * graph.vertices**1.5:
        return tree
    other = EliminationTree(*dissection.elimination_tree(*lists, _minimum_degree(*lists)))
    return min(tree, other, key=lambda each: each.vertex_seconds.sum())
