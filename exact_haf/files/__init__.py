"""Read matrices and graphs from files. Numbers are read exactly, and ambiguity is an error."""

import os
from typing import TYPE_CHECKING, Any, Literal

from .content import DecimalMark, Duplicates, Format, Hints, Labels, Triangle
from .formats import load

if TYPE_CHECKING:
    from networkx import Graph
    from numpy.typing import NDArray
    from rdkit.Chem import Mol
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
) -> "NDArray[Any] | sparray | spmatrix | Graph | Mol | list[Any]":
    """Read a matrix, a graph or a molecule from a file, without rounding its numbers.

    Most files need no options. If a file can be read in two ways, it is refused, and the message
    names the option that resolves the ambiguity. The symmetry of a matrix is not checked.

    Parameters
    ----------
    path : str or path-like
        The file, which may be packed with gzip, bzip2 or xz.
    format : str, optional
        By default the format is recognised from the content, and otherwise from the extension.

        - "matrix": rows of numbers separated by commas, semicolons, tabs, bars or spaces, or in
          brackets as in JSON, Python, NumPy, Mathematica, MATLAB and Julia. The file may have
          comments, a title and labels.
        - "matrices": several such tables, with blank lines or comments between them.
        - "digits": rows of single digits without spaces.
        - "edges": a table with two vertices and an optional weight per row. It may have more
          columns if a header names them. An array of pairs or triples is read in the same way.
        - "dashes": edges that are written ``1-2``.
        - "neighbours": a table whose row i lists the neighbours of vertex i.
        - "adjacency": lines such as ``1: 2 3 4``, with or without the colon.
        - "mtx": Matrix Market.
        - "npy", "npz", "mat": the binary files of NumPy and SciPy, and of MATLAB up to ``-v7``.
        - "xlsx": an Excel sheet. This needs openpyxl.
        - "graph6", "sparse6", "planar_code", "dimacs", "konect", "metis", "pajek", "graphml",
          "gml", "node-link": the graph formats of these names. PACE's files are "dimacs".
        - "smiles", "sdf": molecules. A .mol file is "sdf". These need RDKit.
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
        The sheet of a workbook, the array of an .npz or .mat file, or the column of SMILES,
        if there are several. A field of a struct has a name such as "Problem.A".

    Returns
    -------
    numpy.ndarray, SciPy sparse array or matrix, networkx.Graph, rdkit.Chem.Mol, or list
        A matrix in a text file or a sheet gives an array of int, Fraction and GaussianRational
        objects. Matrix Market coordinates give a sparse array if all entries are 64-bit integers.
        Otherwise, if the matrix is symmetric and its order exceeds 2000, they give a graph.

        A binary file gives the stored array. The floats of a .mat file become integers if
        all of them are whole numbers that cannot have been rounded.

        A graph has its weights, if any, in the edge attribute "weight". It is a MultiGraph if it
        has parallel edges.

        A file gives a list unless it has exactly one matrix, graph or molecule.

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
        If the file needs openpyxl or RDKit, and that is not installed.

    Warns
    -----
    UserWarning
        If the file may not mean what was read: for example, two vertices have nearly the same
        name, the first edge may be a header, or Excel may have rounded a number.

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
