"""Read the bytes of a file, decompress them, and decode them to text."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from . import limits

# A stream of lines is read in pieces of at most this size.
_BATCH_BYTES = 1 << 16
_GZIP = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian byte order mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# This maps the bytes that "surrogateescape" could not decode to their characters in Latin-1.
_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def check_size(size: int) -> None:
    limits.check(size, limits.MAX_BYTES, "bytes")


def read_all(stream: IO[bytes], head: bytes) -> bytes:
    """Return the whole file, decompressed if it is gzipped. `head` is the part already read."""
    data = head + stream.read(max(0, limits.MAX_BYTES + 1 - len(head)))
    check_size(len(data))
    if not data.startswith(_GZIP):
        return data
    with as_invalid_file("gzip"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1)
    check_size(len(data))
    return data


def arriving_lines(stream: IO[bytes]) -> Iterator[list[bytes]]:
    """Yield the whole lines that have arrived, and wait only if there are none."""
    read, unfinished = getattr(stream, "read1", stream.read), bytearray()
    while data := read(_BATCH_BYTES):
        whole, end, rest = data.rpartition(b"\n")
        if end:
            yield bytes(unfinished + whole).split(b"\n")
            unfinished.clear()
        unfinished += rest
        if len(unfinished) > limits.MAX_BYTES:
            break
    if unfinished:
        yield [bytes(unfinished)]


@contextmanager
def as_invalid_file(kind: str) -> Iterator[None]:
    """Report any exception in the block as a ValueError about an invalid file of this kind.

    On a damaged file, the readers of other libraries raise exceptions of many types.
    """
    try:
        yield
    except Exception as error:
        raise ValueError(f"this is not a valid {kind} file: {str(error)[:200]}") from None


def _encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that the first bytes indicate, or None if they indicate none."""
    for bom, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(bom):
            return encoding
    if data[:4].count(0) == 2:  # In UTF-16, every other byte of ASCII text is zero.
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Decode the bytes to text, and convert all line endings to line feeds."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"byte {error.start} is not valid {encoding.upper()}") from None
        # Latin-1 suffices for any code page: numbers are ASCII, and different names stay different.
        text = data.decode("utf-8", "surrogateescape").translate(_AS_LATIN_1)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    text = text.removesuffix("\x1a")  # the end-of-file character of DOS
    if _CONTROL.search(text[:4096].encode()) or "\0" in text:
        raise ValueError("this is neither text nor an .npy, .mat or .xlsx file")
    limits.check(text.count("\n"), limits.MAX_LINES, "lines")
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its line number."""
    return ((k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip())
