"""From a file to bytes, and from bytes to text."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from . import limits

_GZIP = b"\x1f\x8b"
# The longer marks first: that of UTF-32 begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def check_size(size: int) -> None:
    limits.check(size, limits.MAX_BYTES, "bytes")


def remainder(stream: IO[bytes], head: bytes) -> bytes:
    """The whole file, of which `head` has been read."""
    data = head + stream.read(max(0, limits.MAX_BYTES + 1 - len(head)))
    check_size(len(data))
    if not data.startswith(_GZIP):
        return data
    with damage("gzip"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1)
    check_size(len(data))
    return data


@contextmanager
def damage(kind: str) -> Iterator[None]:
    """Other libraries' readers fail on a damaged file with exceptions of every type."""
    try:
        yield
    except Exception as fault:
        raise ValueError(f"this is not a valid {kind} file: {str(fault)[:200]}") from None


def _encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:4].count(0) == 2:  # the zero bytes of ASCII in UTF-16 without its mark
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Text whose lines end in a line feed."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as fault:
        if encoding:
            raise ValueError(f"byte {fault.start} is not valid {encoding.upper()}") from None
        # Whichever code page these bytes are in, numbers are ASCII and names stay distinct.
        text = data.decode("utf-8", "surrogateescape").translate(_AS_LATIN_1)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    text = text.removesuffix("\x1a")  # DOS's end of file
    if _CONTROL.search(text[:4096].encode()) or "\0" in text:
        raise ValueError("this is neither text nor an .npy, .mat or .xlsx file")
    limits.check(text.count("\n"), limits.MAX_LINES, "lines")
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank."""
    return ((k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip())
