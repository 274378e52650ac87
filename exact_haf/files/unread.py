"""The formats that are recognised but not read, each with a way to convert it."""

from typing import NamedTuple


class Unread(NamedTuple):
    title: str
    conversion: str
    extensions: tuple[str, ...] = ()
    start: bytes = b""  # a pattern for the first bytes of a binary file
    text: str = ""  # a pattern for the head of a text
    is_declared: bool = True  # False if a file of another format may contain that pattern too


def _by_networkx(reader: str) -> str:
    return f"convert it with networkx.write_graphml(networkx.{reader}(FILE), 'out.graphml')"


_BY_OPEN_BABEL = "convert it with Open Babel: obabel FILE -osdf | exact-haf -"
_BY_IGRAPH = "convert it with igraph.Graph.Read(FILE, directed=False).write_graphml('out.graphml')"
_AS_DIMACS = "write a line 'p edge VERTICES EDGES', and then the two numbers of each edge on a line"
_AS_TABLE = "load it in the program that wrote it, and save it as .npy or CSV"
_COORDINATE = r"[ \t]+[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"

UNREAD = [
    Unread("an .xls or locked workbook", "save it as .xlsx or CSV", start=rb"\xd0\xcf\x11\xe0"),
    Unread("an HDF5 file", _AS_TABLE, start=rb"\x89HDF"),
    Unread("a Parquet file", _AS_TABLE, start=rb"PAR1[\0-\x1f]"),
    Unread("a pickle, which could run any code,", _AS_TABLE, start=rb"\x80[\2-\5]"),
    Unread(
        "a Zstandard file", "unpack it: zstd -dc FILE | exact-haf -", start=rb"\x28\xb5\x2f\xfd"
    ),
    Unread("a tar archive", "extract it with tar -xf FILE", start=rb"(?s).{257}ustar[ \0]"),
    Unread(
        "edge_code or multi_code",
        "let the generator write planar_code or graph6",
        ("mc", "multicode"),
        rb">>(?:edge|multi)_code",
    ),
    Unread(
        "plantri's ASCII code",
        "run plantri without -a",
        text=r"\A\d+ [a-z]+(?:,[a-z]+){3,}$",
    ),
    Unread(
        "digraph6, which holds directed graphs,",
        "drop the directions with nauty: underlyingg FILE | exact-haf -",
        ("d6",),
        text=r"\A(?:>>digraph6<<)?&[?-~]+$",
    ),
    Unread(
        "Graphviz's DOT",
        "convert it with Graphviz: gv2gml FILE | exact-haf -",
        text=r'(?i)^[ \t]*(?:strict\s+)?(?:di)?graph\b\s*+(?:"[^"\n]*"|\w*+)\s*+\{(?:\s*$|.*-[->])',
    ),
    Unread("GEXF", _by_networkx("read_gexf"), text=r"(?:^|>)[ \t]*+<gexf\b"),
    Unread("a LEDA graph", _by_networkx("read_leda"), text=r"^LEDA\.GRAPH"),
    Unread("an LGL file", _BY_IGRAPH, ("lgl",)),
    Unread("Trivial Graph Format", _AS_DIMACS, ("tgf",), text=r"\A(?:\d+ [A-Za-z].*\n)+#\n\d+ \d"),
    Unread(
        "a UCINET DL file with lists of nodes or two modes",
        _AS_DIMACS,
        text=r"(?i)\A\s*dl\b[^:]{0,200}format\s*=?\s*(?:nodelist|edgelist2)",
    ),
    Unread("a TSPLIB file", _AS_DIMACS, text=r"^(?:EDGE_DATA|NODE_COORD)_SECTION"),
    Unread("a SteinLib file", _AS_DIMACS, text=r"(?i)^SECTION Graph\s+Nodes"),
    Unread(
        "a DIMACS or PACE file of clauses or hyperedges",
        "if it describes a graph, " + _AS_DIMACS,
        text=r"^p[ \t]+(?:w?cnf|hs|htd)[ \t]+\d",
    ),
    Unread(
        "a Harwell-Boeing file",
        "convert it with scipy.io.mmwrite('out.mtx', scipy.io.hb_read(FILE))",
        text=r"(?i)\A.*\n[ \d]+\n[rcpi][suhzr][ae] [ \d]+\n *\(",
    ),
    Unread(
        "an .xyz file, which has no bonds,",
        _BY_OPEN_BABEL,
        text=rf"\A *\d+ *\n.*\n *[A-Z][A-Za-z]?(?=.*\.)(?:{_COORDINATE}){{3}}",
    ),
    Unread("a Tripos .mol2 file", _BY_OPEN_BABEL, text=r"^@<TRIPOS>MOLECULE"),
    Unread(
        "a PDB or mmCIF file", _BY_OPEN_BABEL, text=r"^(?:ATOM  |HETATM) *\d+ +\w.* -?\d+\.\d{3}"
    ),
    Unread("a CIF file", _BY_OPEN_BABEL, text=r"^[ \t]*+_atom_site[_.]"),
    Unread("Chemical Markup Language", _BY_OPEN_BABEL, text=r"(?:^|>)[ \t]*+<atomArray\b"),
    Unread(
        "InChI",
        "convert it: obabel -iinchi FILE -osmi | exact-haf -",
        text=r"^[^#%\n]*\bInChI=1S?/",
        is_declared=False,
    ),
]
