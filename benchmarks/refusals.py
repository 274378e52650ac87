"""The time and peak memory of the command on files that exceed a limit."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from .tables import duration, markdown

MAX_SECONDS = 2  # the time allowed per file, including start-up
MAX_MEGABYTES = 300  # the peak memory allowed per file
MANY = 1_100_000  # a tenth more than the limit on vertices and on edges
MARKET = b"%%MatrixMarket matrix "
LARGE_BYTES = 2**28  # four times the limit on the size of a file


def npy(header: str) -> bytes:
    """Return an .npy file that has this header and no data."""
    return b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header.encode()


def mat() -> bytes:
    """Return a small .mat file that decompresses to `LARGE_BYTES`."""
    packed = zlib.compress(bytes(LARGE_BYTES), 1)
    tag = (15).to_bytes(4, "little") + len(packed).to_bytes(4, "little")
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + tag + packed


def archive(*names: str) -> bytes:
    """Return a small zip archive that decompresses to `LARGE_BYTES`."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        for name in names:
            z.writestr(name, bytes(LARGE_BYTES // len(names)))
    return stream.getvalue()


def entities() -> bytes:
    """Return GraphML whose nested entities expand to 10^9 copies of a word."""
    levels = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
    return f'<!DOCTYPE graphml [<!ENTITY e0 "ha">{levels}]><graphml>&e9;</graphml>'.encode()


def edges(form: str, count: int = MANY, order: int = 900_000) -> bytes:
    """Return random edges, each written in this form."""
    pairs = np.random.default_rng(0).integers(1, order, (count, 2)).tolist()
    return "".join(form.format(*pair) for pair in pairs).encode()


def vertices(form: str, count: int = MANY) -> bytes:
    """Return the numbers from 1 to `count`, each written in this form."""
    return "".join(form.format(k) for k in range(1, count + 1)).encode()


def square(order: int, cell: bytes, start: bytes = b"", end: bytes = b"\n") -> bytes:
    """Return the rows of a matrix. `cell` ends with the delimiter."""
    return (start + (cell * order)[:-1] + end) * order


def saved(array: np.ndarray) -> bytes:
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def random_digits() -> bytes:
    """Return 70 MB of digits that hardly compress, in lines of 10,000."""
    table = np.random.default_rng(0).integers(ord("0"), ord("9") + 1, (7000, 10_000), np.uint8)
    table[:, 16::17], table[:, -1] = ord(","), ord("\n")
    return table.tobytes()


_GRAPHML = b"<graphml><graph>"
# Each group has the files, by a name whose words after " --" are flags of the command.
GROUPS: dict[str, dict[str, Callable[[], bytes]]] = {
    "1,100,000 edges": {
        "spaces": lambda: edges("{} {}\n"),
        "CSV with a header and weights": lambda: (
            b"source,target,weight\r\n" + edges("v{},v{},0.25\r\n")
        ),
        "1,900,000 with weights": lambda: edges("{} {} 5\n", 1_900_000),
        "attributes": lambda: edges("{} {} {{'weight': 2}}\n"),
        "gzip": lambda: gzip.compress(edges("{} {}\n"), 1),
        "xz": lambda: lzma.compress(edges("{} {}\n"), preset=0),
        "bzip2": lambda: bz2.compress(edges("{} {}\n")),
        "dashes": lambda: edges("{}-{}\n"),
        "dashes on one line": lambda: edges("{}-{}, "),
        "tuples": lambda: b"[" + edges("({}, {}), ") + b"]",
        "JSON pairs --format edges": lambda: b"[" + edges("[{}, {}], ") + b"]",
        "adjacency lists": lambda: vertices("{}: 1 2 3 4\n", MANY // 4),
        "random neighbours --format neighbours": lambda: edges("{} {}\n", MANY // 2),
        "neighbours": lambda: "".join(
            f"{k ^ 1} {k ^ 2} {k ^ 4}\n" for k in range(400_000)
        ).encode(),
        "DIMACS": lambda: b"p edge 900000 1100000\n" + edges("e {} {}\n"),
        "DIMACS that states fewer": lambda: b"p edge 900000 900000\n" + edges("e {} {}\n"),
        "KONECT": lambda: b"% sym unweighted\n" + edges("{} {}\n"),
        "METIS": lambda: b"550000 1100000\n" + b"1 2 3 4\n" * 550_000,
        "Pajek": lambda: b"*Vertices 900000\n*Edges\n" + edges("{} {}\n"),
        "GML": lambda: b"graph [\n" + edges("edge [ source {} target {} ]\n"),
        "GraphML": lambda: _GRAPHML + edges('<edge source="{}" target="{}"/>\n'),
        "node-link": lambda: b'{"nodes": [], "edges": [' + edges('{{"source":{},"target":{}}},'),
        "planar_code": lambda: b">>planar_code<<\2" + b"\2" * MANY,
        ".npy --format edges": lambda: saved(np.ones((MANY, 2), int)),
    },
    "1,100,000 vertices or more": {
        "edges": lambda: vertices("{0}0 {0}1\n", MANY // 2),
        "named edges": lambda: vertices("the left vertex {0},the right vertex {0}\n", 999_000),
        "line of counts --labels columns": lambda: b"1000000000 4\n" + edges("{} {}\n", 4),
        "adjacency lists": lambda: vertices("{}:\n"),
        "DIMACS": lambda: b"p edge 1000000000 0\n",
        "KONECT": lambda: b"% bip unweighted\n" + vertices("{0} {0}\n", MANY // 2),
        "Pajek": lambda: b"*Vertices 1000000000\n",
        "GML": lambda: b"graph [\n" + vertices("node [ id {} ]\n"),
        "GraphML": lambda: _GRAPHML + vertices('<node id="{}"/>\n'),
        "node-link": lambda: b'{"edges": [], "nodes": [' + vertices('{{"id":{}}},'),
        "sparse6": lambda: b":~~?~~~~~\n",
        "planar_code": lambda: b">>planar_code<<\0\0\0\1\1\1\1",
        ".npy --format edges": lambda: saved(np.arange(MANY).reshape(-1, 2)),
        "Matrix Market": lambda: MARKET + b"array real general\n1000000000 1000000000\n",
        "rows in .npy": lambda: npy("{'descr':'<f8','fortran_order':False,'shape':(1000000000,9)}"),
    },
    "too many cells or lines": {
        "order 2001, CSV": lambda: square(2001, b"1,"),
        "order 5000, CSV": lambda: square(5000, b"1,"),
        "order 4000, spaces": lambda: square(4000, b"10 "),
        "order 2001, JSON": lambda: b"[" + square(2001, b"1,", b"[", b"],") + b"]",
        "order 2001, MATLAB": lambda: b"[" + square(2001, b"1 ", end=b";") + b"]",
        "order 2001, digits": lambda: (b"01" * 1000 + b"0\n") * 2001,
        "order 2001, Pajek": lambda: b"*Vertices 2001\n*Matrix\n" + square(2001, b"1 "),
        "order 4001, graph6": lambda: b"~?}`" + b"?" * (4001 * 2000 // 6 + 1),
        "one row": lambda: b"10 " * 20_000_000,
        "1,400,000 x 3": lambda: b"0.5 0.5 0.5\n" * 1_400_000,
        "10^7 lines": lambda: b"1 2\n" * 10**7,
    },
    "256 MB when unpacked": {
        "text": lambda: b"0," * (LARGE_BYTES // 2),
        "gzip": lambda: gzip.compress(b"0" * LARGE_BYTES, 1),
        "bzip2": lambda: bz2.compress(b"0" * LARGE_BYTES),
        "xz": lambda: lzma.compress(b"0" * LARGE_BYTES, preset=0),
        ".mat": mat,
        ".npz": lambda: archive("A.npy"),
        ".xlsx": lambda: archive("[Content_Types].xml", "xl/sharedStrings.xml"),
    },
    "70 MB of random digits": {
        "gzip": lambda: gzip.compress(random_digits(), 1),
        "xz": lambda: lzma.compress(random_digits(), preset=0),
        "bzip2": lambda: bz2.compress(random_digits()),
    },
    "long numbers and molecules": {
        "1e999999999": lambda: b"0,1e999999999\n1e999999999,0\n",
        "10,000 near 1e999999": lambda: b" ".join(b"%de999999" % k for k in range(10_000)),
        "10^7 digits": lambda: b"1" * 10**7,
        "20,000 atoms": lambda: b"C" * 20_000,
        "10^7 atoms --format smiles": lambda: b"C" * 10**7,
        "10^9 atoms, V3000": lambda: (
            b"\n\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\nM  V30 COUNTS 1000000000 0\nM  END\n"
        ),
    },
    "nesting, entities and pickles": {
        "brackets": lambda: b"[" * 100_000,
        "GML": lambda: b"graph [ " + b"a [ " * 100_000,
        "XML": lambda: b"<graphml>" + b"<a>" * 100_000,
        "JSON": lambda: b'{"edges": [], "nodes": ' + b"[" * 100_000,
        "XML entities": entities,
        "pickled .npy": lambda: npy("{'descr':'|O','fortran_order':False,'shape':(2,2)}"),
    },
}


def _write(group: str, name: str, path: Path) -> None:
    path.write_bytes(GROUPS[group][name]())


def _refusal(path: Path, flags: list[str]) -> tuple[float, float, str]:
    """Run the command, and return its seconds, its megabytes and the cause that it names."""
    # Python's bytecode is cached, as it is after an installation.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(path.parent / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start, command = time.perf_counter(), [sys.executable, "-m", "exact_haf", path, *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        message = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert os.waitstatus_to_exitcode(status) == 2 and message.count("\n") == 1, message
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return seconds, megabytes, message.strip().rpartition(f"{path}: ")[2]


def refusals() -> str:
    """Return the worst case of each group. Each single file is reported on standard error."""
    rows = []
    # Another process makes the files, since a child inherits the peak memory of its parent.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        for group, files in GROUPS.items():
            costs = {}
            for name in files:
                writer.submit(_write, group, name, path := Path(folder, "file")).result()
                flags = name[name.index(" --") :].split() if " --" in name else []
                seconds, megabytes, cause = costs[name] = min(_refusal(path, flags) for _ in "123")
                mark = "" if seconds < MAX_SECONDS and megabytes < MAX_MEGABYTES else "MISSED "
                line = f"{name:33}{seconds:6.2f} s{megabytes:5.0f} MB  {mark}{cause[:60]}"
                print(line, file=sys.stderr)
            slowest = max(costs, key=costs.__getitem__)
            memory = max(megabytes for _, megabytes, _ in costs.values())
            longest = f"{duration(costs[slowest][0])} ({slowest.partition(' --')[0]})"
            rows.append([group, str(len(files)), longest, f"{memory:.0f} MB"])
    return markdown(["what is refused", "files", "longest time", "most memory"], rows)
