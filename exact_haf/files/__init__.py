"""Read matrices and graphs from files. Numbers are read exactly, and ambiguity is an error."""

import os
from typing import TYPE_CHECKING, Any, Literal

from .content import DecimalMark, Duplicates, Format, Hints, Labels, Triangle
from .formats import load

if TYPE_CHECKING:
    from networkx import Graph
    from numpy.typing import NDArray
    from scipy.sparse import sparray, spmatrix

__all__ = ["read"]


def read(
    path: str | os.PathLike[str],
    format: Format | None = None,
    *,
    labels: Labels | None = None,
    triangle: Triangle | None = None,
    duplicates: Duplicates | None = None,
    decimal: DecimalMark | None = None,
    weight: str | Literal[False] | None = None,
    name: str | None = None,
) -> "NDArray[Any] | sparray | spmatrix | Graph | list[Graph]":
    """Read a matrix or a graph from a file, without rounding its numbers.

    Most files need no options. If a file can be read in two ways, it is refused, and the message
    names the option that resolves the ambiguity. The symmetry of a matrix is not checked.

    Parameters
    ----------
    path : str or path-like
        The file, which may be gzipped.
    format : str, optional
        By default the format is recognised from the content, and otherwise from the extension.

        - "matrix": rows of numbers separated by commas, semicolons, tabs, bars or spaces, or in
          brackets as in JSON, Python, NumPy, Mathematica, MATLAB and Julia. The file may have
          comments, a title and labels.
        - "edges": a table with two vertices and an optional weight per row. It may have more
          columns if a header names them.
        - "mtx": Matrix Market.
        - "npy", "mat": the binary files of NumPy, and of MATLAB up to ``-v7``.
        - "xlsx": an Excel sheet that holds a matrix or edges. This needs openpyxl.
        - "graph6", "sparse6", "dimacs", "graphml", "gml": the graph formats of these names.
    labels : {"none", "rows", "columns", "both"}, optional
        The labels that a table has. "rows" means that each row begins with a label, and "columns"
        that the first row is a header. By default the labels are detected.
    triangle : {"upper", "lower", "strict-upper", "strict-lower"}, optional
        Build a symmetric matrix by mirroring this triangle. A strict triangle does not include
        the diagonal, which is then zero.
    duplicates : {"once", "add"}, optional
        How to treat an edge that is listed again, in either direction, or a repeated entry in
        Matrix Market. "once" keeps one copy, and the weights must agree. "add" keeps parallel
        edges, or adds the entries. Either choice reads a directed graph as undirected.
    decimal : {".", ","}, optional
        The decimal mark. By default it is inferred from the numbers.
    weight : str or False, optional
        The attribute or column that holds the weights of the edges, or False to ignore them. The
        default is the one named "weight", "weights" or "w" (case-insensitive), or the third
        column of a list of edges without a header.
    name : str, optional
        The sheet of a workbook or the variable of a .mat file, if there are several.

    Returns
    -------
    numpy.ndarray, SciPy sparse array or matrix, networkx.Graph, or list of networkx.Graph
        A matrix in a text file or a sheet gives an array of int, Fraction and GaussianRational
        objects. Matrix Market coordinates give a sparse array if all entries are 64-bit integers.
        Otherwise, if the matrix is symmetric and its order exceeds 2000, they give a graph.

        An .npy or .mat file gives the stored array. The floats of a .mat file become integers if
        all of them are whole numbers that cannot have been rounded.

        A graph has its weights, if any, in the edge attribute "weight". It is a MultiGraph if it
        has parallel edges. A graph6 or sparse6 file gives a list, unless it has exactly one graph.

    Raises
    ------
    ValueError
        If an option has an unknown value, or the file is ambiguous, invalid or too large. The
        main limits are 64 MiB after decompression, 4,000,000 cells in a table, and 1,000,000
        vertices and as many edges in a graph.
    TypeError
        If `weight` is not a string, False or None.
    OSError
        If the file cannot be opened.
    ImportError
        If the file is a workbook and openpyxl is not installed.

    Warns
    -----
    UserWarning
        If the file may not mean what was read: two vertices have nearly the same name, the first
        edge may be a header, or Excel may have rounded a number.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from exact_haf import count_perfect_matchings, read
    >>> folder = TemporaryDirectory()
    >>> path = Path(folder.name, "data.txt")

    Decimals and fractions are read exactly:

    >>> _ = path.write_text("[[0, 0.1], [0.1, 1/3]]")
    >>> read(path).tolist()
    [[0, Fraction(1, 10)], [Fraction(1, 10), Fraction(1, 3)]]

    These rows may be three weighted edges or a 3 x 3 matrix, so they need `format`:

    >>> _ = path.write_text("[(0, 1, 5), (1, 2, 7), (2, 3, 2)]")
    >>> count_perfect_matchings(read(path, format="edges"), weight="weight")
    10
    >>> read(path, format="matrix").shape
    (3, 3)
    >>> folder.cleanup()
    """
    hints = Hints(format, labels, triangle, duplicates, decimal, weight, name)
    path = os.fspath(path)
    with open(path, "rb") as stream:
        try:
            values = [x.value for content in load(stream, path, hints) for x in content.unbatched()]
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    return values[0] if len(values) == 1 else values
