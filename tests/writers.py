"""Write graphs and arrays in the formats of other programs."""

import io
import struct

import numpy as np
import pytest


def written(write, *args, **options):
    """Return the bytes that `write(stream, ...)` produces."""
    stream = io.BytesIO()
    write(stream, *args, **options)
    return stream.getvalue()


def npy(array):
    return written(np.save, array)


def workbook(**sheets):
    """Return the bytes of an .xlsx file that has these sheets, each given as a list of rows."""
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def lines(rows, mark=" "):
    """Return text with one row per line."""
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def neighbours(graph, first=1):
    """List the neighbours of the vertices 0, 1, 2 and so on, numbered from `first`."""
    return [sorted(v + first for _, v in graph.edges(u)) for u in range(len(graph))]


def planar_code(graph, code="B"):
    """Return one graph without the header. `code` is that of a number in the module struct."""
    numbers = [len(graph), *(v for row in neighbours(graph) for v in (*row, 0))]
    return bytes(struct.calcsize(code) - 1) + b"".join(struct.pack(code, x) for x in numbers)


def mat_version_4(A, byte_order):
    header = struct.pack(f"{byte_order}5I", 1000 * (byte_order == ">"), *A.shape, 0, 2)
    return header + b"A\0" + A.astype(f"{byte_order}f8").tobytes("F")
