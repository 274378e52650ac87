"""What a file may ask of us. docs/files.md states these; benchmarks/refusals.py times them."""

# After decompression. A stream of graph6 lines may be of any length.
MAX_BYTES = 64 * 2**20
# A dense matrix of order 2000, which takes a few seconds and some 300 MB to read from text.
MAX_CELLS = 4_000_000
# NetworkX takes about 250 bytes for each vertex, and as much for each edge.
MAX_VERTICES = MAX_EDGES = 1_000_000
MAX_LINES = 2 * MAX_EDGES
# Of one number. Python reduces a fraction in quadratic time: 0.1 s at this length.
MAX_CHARACTERS = 100_000
# The exponents of a file's distinct numbers, added up: 20 MB of digits that the file does not hold.
MAX_TOTAL_EXPONENT = 50_000_000
# Of GML and XML. Drawing programs go about ten deep.
MAX_DEPTH = 64


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(f"too many {what}: the limit is {limit:,}")


def whole(text: str, where: str) -> int:
    """A count or an index, without converting a number of any length."""
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise ValueError(f"{where}: {text[:40]!r} is not a whole number of at most 18 digits")
    return int(text)
