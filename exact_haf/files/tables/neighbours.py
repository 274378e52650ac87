"""Read a table of neighbours, in which row i lists the neighbours of vertex i.

With two or three columns, such a table is also a valid list of edges. It is recognised by the fact
that each vertex is listed by all of its neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

from .. import counting, limits
from ..cells import is_word, vertex_number
from ..content import Content, Hints
from ..networks import Edge, check_both_ways, graph_of, paired
from .labels import is_consecutive
from .rows import RawTable, Row

# A table is judged by this many entries, before all of them are checked.
_SAMPLE_ENTRIES = 200
# A table of so many rows is suspect even if only this share of its entries is mutual.
_LONG_TABLE = 8
_SUSPECT_SHARE = 0.8


@dataclass(frozen=True)
class _Reading:
    """One way to number the rows."""

    rows: list[Row]
    first: int  # the number of the first vertex
    has_index: bool  # whether each row begins with the number of its own vertex
    counts_blank_lines: bool  # whether a blank line is an isolated vertex

    @cached_property
    def _row_of(self) -> dict[int, Row]:
        if self.counts_blank_lines:
            return {row.line - self.rows[0].line + self.first: row for row in self.rows}
        return dict(enumerate(self.rows, self.first))

    @property
    def vertices(self) -> range:
        return range(self.first, max(self._row_of) + 1)

    def _entries(self, vertex: int | None) -> list[str]:
        """Return the neighbours of a vertex as text, without the padding of a short row."""
        row = None if vertex is None else self._row_of.get(vertex)
        cells = row.cells[self.has_index :] if row else []
        while cells and (cells[-1] == "-1" or (self.first and vertex_number(cells[-1]) == 0)):
            cells.pop()
        return cells

    def _are_mutual(self) -> Iterator[bool]:
        """For each entry, yield whether it is another vertex that lists this one in turn."""
        for u in self._row_of:
            for v in map(vertex_number, self._entries(u)):
                yield u != v and u in map(vertex_number, self._entries(v))

    @cached_property
    def share(self) -> float:
        """The share of the first entries that are mutual."""
        if self.has_index:
            index = islice(self._row_of.items(), _SAMPLE_ENTRIES)
            if any(vertex_number(row.cells[0]) != u for u, row in index):
                return -1
        sample = list(islice(self._are_mutual(), _SAMPLE_ENTRIES))
        return sum(sample) / len(sample) if sample else 0

    def arcs(self) -> list[Edge]:
        arcs, vertices = [], self.vertices
        for u, row in self._row_of.items():
            if self.has_index and vertex_number(row.cells[0]) != u:
                raise ValueError(f"{row.where(0)}: the row of vertex {u} is expected here")
            for k, v in enumerate(map(vertex_number, self._entries(u)), self.has_index):
                if v is None or v not in vertices:
                    raise ValueError(
                        f"{row.where(k)}: a neighbour must be a number from {vertices[0]} to "
                        f"{vertices[-1]}, since each vertex has one row"
                    )
                arcs.append(Edge(u, v, row.line, {}))
            limits.check(len(arcs), limits.MAX_EDGES, "edges")
        return arcs


def _best_reading(table: RawTable) -> _Reading:
    """Return the numbering under which most entries are mutual. The headings are skipped."""
    rows = table.rows
    rows = rows[next((k for k, row in enumerate(rows) if not any(map(is_word, row.cells))), 0) :]
    has_counts = (
        len(rows) > 2 and len(rows[0].cells) <= 2 and rows[0].cells[0] == str(len(rows) - 1)
    )
    is_numbering = is_consecutive(list(filter(None, rows[0].cells)), 0)  # pandas' header
    may_skip = has_counts or (is_numbering and len(rows) > 2)
    has_gaps = rows[-1].line - rows[0].line >= len(rows)
    ways = product(
        [rows, rows[1:]] if may_skip else [rows], (1, 0), (False, True), {False, has_gaps}
    )
    return max((_Reading(*way) for way in ways), key=lambda reading: reading.share)


def check_neighbours_size(text: str, sample: RawTable, is_certain: bool) -> None:
    """Refuse a long table, if `is_certain` or its first rows say that it lists neighbours."""
    reading = _best_reading(sample)
    if is_certain or reading.share >= _SUSPECT_SHARE:
        first = vertex_number(reading.rows[-1].cells[0]) or 0
        may_have_index = reading.has_index or (
            reading.share < _SUSPECT_SHARE and abs(first - len(reading.rows)) <= 1
        )
        counting.check_neighbours(text, may_have_index)
        counting.check_lines(
            text, limits.MAX_VERTICES, "vertices", len(sample.rows) - len(reading.rows)
        )


def _are_odd_cycles(reading: _Reading, arcs: list[Edge]) -> bool:
    """Whether the rows are pairs that form odd cycles. As edges, they then form the same cycles."""
    import networkx

    graph = networkx.Graph(arc[:2] for arc in arcs)
    are_pairs = all(len(row.cells) == 2 for row in reading.rows)
    if not are_pairs or not graph.size() == len(reading.rows) == len(reading.vertices):
        return False
    return all(len(cycle) % 2 for cycle in networkx.connected_components(graph))


def check_not_neighbours(table: RawTable, may_be_edges: bool) -> None:
    """Raise ValueError if the table may list neighbours."""
    reading = _best_reading(table)
    is_long = len(reading.rows) >= _LONG_TABLE
    # One neighbour after each index is the same as a list of edges.
    if reading.share < (_SUSPECT_SHARE if is_long else 1) or all(
        len(row.cells) <= 1 + reading.has_index for row in reading.rows
    ):
        return
    is_even = len({len(row.cells) for row in reading.rows}) == 1
    otherwise = "; if each is an edge, use format='edges'" * (may_be_edges and is_even)
    try:
        check_both_ways(arcs := reading.arcs())
    except ValueError as error:
        raise ValueError(
            f"{error}; correct that if each row lists the neighbours of a vertex{otherwise}"
        ) from None
    if may_be_edges and _are_odd_cycles(reading, arcs):
        return
    raise ValueError(
        f"if each row lists the neighbours of one vertex, use format='neighbours'{otherwise}"
    )


def neighbour_table(table: RawTable, hints: Hints) -> Content:
    """Build the graph, after checking that each edge is listed at both of its ends."""
    reading = _best_reading(table)
    limits.check(len(reading.vertices), limits.MAX_VERTICES, "vertices")
    check_both_ways(arcs := reading.arcs())
    return graph_of(reading.vertices, paired(arcs), hints)
