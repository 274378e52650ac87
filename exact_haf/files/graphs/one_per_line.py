"""Read files that have one graph per line, as graph6 or SMILES, perhaps beside names."""

import warnings
from collections.abc import Iterator
from itertools import islice

from ..content import Content, Hints
from ..source import Source, arriving_lines
from .graph6 import HEADERS, graphs_of_lines, is_graph6
from .molecules import is_smiles, molecule_of_smiles
from .notations import GRAPH6, SMILES, words_of

GRAPH6_EXTENSIONS = ("g6", "graph6", "s6", "sparse6")
SMILES_EXTENSIONS = ("smi", "smiles")


def _leading_graph6(source: Source) -> Iterator[bytes | None]:
    """Yield the first lines of data as they arrive, with None for one that is not graph6."""
    for line in map(bytes.strip, source.first_lines()):
        if line and not line.startswith(b"#") and line not in HEADERS:
            yield line if is_graph6(line) else None


def begins_as_graph6(source: Source) -> bool:
    """Whether the first two lines are graph6. One line is too few, since it may be a title.

    A few words such as "CC" are both graph6 and SMILES. Then further lines decide.
    """
    if source.extension in SMILES_EXTENSIONS:
        return False
    count, may_be_smiles = 0, source.extension not in GRAPH6_EXTENSIONS
    for count, line in enumerate(_leading_graph6(source), 1):
        if line is None:
            return False
        may_be_smiles = may_be_smiles and is_smiles(line.decode())
        if count > 1 and not may_be_smiles:
            return True
    if count and may_be_smiles:
        warnings.warn(
            "this is read as graph6, but may be SMILES; choose with format='graph6' or "
            "format='smiles'",
            stacklevel=2,
        )
    return count > 0


def _spread(words: Iterator[tuple[int, str]]) -> Iterator[list[bytes]]:
    """Put numbered words back on their lines, a thousand at a time."""
    done = 0
    while some := dict(islice(words, 1000)):
        yield [some.get(k, "").encode() for k in range(done + 1, max(some) + 1)]
        done = max(some)


def read_graph6(source: Source, hints: Hints) -> Iterator[Content]:
    """Yield the graphs as they arrive, unless the text must be decoded or has other columns."""
    leading = [] if source.is_decoded else list(islice(_leading_graph6(source), 2))
    if leading and all(leading):
        return graphs_of_lines(arriving_lines(source.pieces()))
    return graphs_of_lines(_spread(words_of(source, GRAPH6, hints)))


def read_smiles(source: Source, hints: Hints) -> Iterator[Content]:
    return (molecule_of_smiles(word, line) for line, word in words_of(source, SMILES, hints))
