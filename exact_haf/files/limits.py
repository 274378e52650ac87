"""Limits on the size of a file's content.

docs/files.md lists them, and `python -m benchmarks refusals` measures the cost of a refusal.
"""

# The size of a file after decompression. An uncompressed stream of graphs may be longer.
MAX_BYTES = 64 * 2**20
# This allows a dense matrix of order 2000, which takes a few seconds and 300 MB to read from text.
MAX_CELLS = 4_000_000
# NetworkX takes about 250 bytes per vertex.
MAX_VERTICES = 1_000_000
# NetworkX takes about 250 bytes per edge. An edge that is listed at both of its ends counts twice.
MAX_EDGES = 1_000_000
# The atoms of one molecule. RDKit's search for rings takes seconds if one ring has this many.
MAX_ATOMS = 10_000
# The number of lines in a text, or of rows in a sheet.
MAX_LINES = 2 * MAX_EDGES
# The length of one number. Python reduces a fraction in quadratic time: 0.1 s at this length.
MAX_CHARACTERS = 100_000
# The sum of the exponents of a file's distinct numbers. At this limit they expand to 20 MB.
MAX_TOTAL_EXPONENT = 50_000_000
# The depth of nesting in GML, XML, JSON and structs. Drawing programs use about ten levels.
MAX_DEPTH = 64


def check(count: int, limit: int, what: str) -> None:
    """Raise ValueError if `count` exceeds `limit`. `what` names the things that were counted."""
    if count > limit:
        raise ValueError(f"too many {what}: the limit is {limit:,}")


def is_whole_number(text: str) -> bool:
    """Whether the text is a count or an index. It must be short: long numbers convert slowly."""
    return text.isascii() and text.isdigit() and len(text) <= 18


def whole_number(text: str, where: str) -> int:
    if not is_whole_number(text):
        raise ValueError(f"{where}: {text[:40]!r} is not a whole number of at most 18 digits")
    return int(text)
