"""Read the bytes of a file as they are needed, decompress them, and decode them to text."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import IO

from . import limits
from .compression import COMPRESSIONS

# A stream is read in pieces of at most this size.
_PIECE_BYTES = 1 << 16
# A format is recognised from this many bytes or characters at the start, including comments.
HEAD_LENGTH = 1 << 16
# A long text is searched in blocks of about this many characters, to save memory.
BLOCK_LENGTH = 1 << 20
_EXTENSION = re.compile(r"\.([^./\\]*?)(?:\.gz|\.bz2|\.xz)?$")
# UTF-32 comes first, because its little-endian byte order mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
# This maps the bytes that "surrogateescape" could not decode to their characters in Latin-1.
_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}


def check_size(size: int) -> None:
    limits.check(size, limits.MAX_BYTES, "bytes")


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


def _decode(data: bytes) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            name = encoding.removesuffix("-sig").upper()
            raise ValueError(f"byte {error.start} is not valid {name}") from None
    # Latin-1 suffices for any code page: numbers are ASCII, and different names stay different.
    return data.decode("utf-8", "surrogateescape").translate(_AS_LATIN_1)


class Source:
    """The decompressed content of a file or a pipe.

    Looking at its start consumes nothing, and waits for no more bytes than it needs. After that,
    a reader takes the content in one form: as `pieces`, as `data` or as `text`.
    """

    def __init__(self, stream: IO[bytes], name: str = "") -> None:
        extension = _EXTENSION.search(name.lower())
        self.extension = extension[1] if extension else ""
        self._stream, self._arrived = stream, b""
        self.is_decoded = False  # After decoding, only the first bytes are kept.
        for compression in COMPRESSIONS:
            if self.starts_with(*compression.starts):
                self._stream, self._arrived = io.BytesIO(compression.unpack(self._read_all())), b""
                break

    def start(self, size: int) -> bytes:
        """Return the first bytes. There are fewer than `size` only if the file is shorter."""
        if len(self._arrived) < size:
            self._arrived += self._stream.read(size - len(self._arrived))
        return self._arrived[:size]

    def starts_with(self, *starts: bytes) -> bool:
        """Whether the file begins with one of these. This waits only while that is possible."""
        return any(
            all(self.start(k) == start[:k] for k in range(1, len(start) + 1)) for start in starts
        )

    def first_lines(self) -> Iterator[bytes]:
        """Yield the lines that begin in the head of the file, each as soon as it has arrived."""
        begin = 0
        while begin < HEAD_LENGTH:
            if self._arrived.find(b"\n", begin) < 0:
                self._arrived += self._stream.readline(limits.MAX_BYTES + 1 - len(self._arrived))
                check_size(len(self._arrived))
            end = self._arrived.find(b"\n", begin) + 1 or len(self._arrived)
            if end == begin:
                return
            yield self._arrived[begin:end]
            begin = end

    def pieces(self) -> Iterator[bytes]:
        """Yield the bytes that have arrived, and wait only if there are none."""
        read = getattr(self._stream, "read1", self._stream.read)
        return chain([self._arrived], iter(lambda: read(_PIECE_BYTES), b""))

    def _read_all(self) -> bytes:
        rest = self._stream.read(max(0, limits.MAX_BYTES + 1 - len(self._arrived)))
        check_size(len(self._arrived) + len(rest))
        self._stream = io.BytesIO()  # This frees the decompressed bytes.
        self._arrived += rest
        return self._arrived

    @property
    def data(self) -> bytes:
        return self._read_all()

    @cached_property
    def text(self) -> str:
        """The decoded content, in which all lines end with a line feed."""
        text = _decode(self._read_all())
        self._arrived, self.is_decoded = self._arrived[:HEAD_LENGTH], True
        if _CONTROL.search(text[:4096].removesuffix("\x1a").encode()) or "\0" in text:
            raise ValueError("this is neither text nor a binary format that can be read")
        for old, new in ("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""):
            if old[0] in text:
                text = text.replace(old, new)
        limits.check(text.count("\n"), limits.MAX_LINES, "lines")
        return text.removesuffix("\x1a")  # the end-of-file character of DOS

    @cached_property
    def head(self) -> str:
        """The first lines of the text. If even the first line is too long, it is cut."""
        if len(self.text) <= HEAD_LENGTH:
            return self.text
        return self.text[: self.text.rfind("\n", 0, HEAD_LENGTH) + 1 or HEAD_LENGTH]


def archive_of(source: Source, kind: str) -> zipfile.ZipFile:
    """Open a zip archive, after checking its size when unpacked. `kind` is for messages."""
    data = source.data
    with as_invalid_file(kind):
        archive = zipfile.ZipFile(io.BytesIO(data))
    # The stated sizes can be trusted, because zipfile never reads beyond them.
    check_size(sum(member.file_size for member in archive.infolist()))
    return archive


def arriving_lines(pieces: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Yield the whole lines that each piece of a stream completes."""
    unfinished = bytearray()
    for data in pieces:
        whole, end, rest = data.rpartition(b"\n")
        if end:
            yield bytes(unfinished + whole).split(b"\n")
            unfinished.clear()
        unfinished += rest
        check_size(len(unfinished))
    if unfinished:
        yield [bytes(unfinished)]


def blocks(text: str) -> Iterator[str]:
    """Split the text into blocks of whole lines, without the line feeds between the blocks."""
    start = 0
    while (end := text.find("\n", start + BLOCK_LENGTH)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def all_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its line number."""
    return enumerate(chain.from_iterable(block.split("\n") for block in blocks(text)), 1)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its line number."""
    return ((k, line) for k, line in all_lines(text) if line.strip())


def data_lines(text: str, comments: str = "#%") -> Iterator[tuple[int, str]]:
    """Yield the same lines stripped, except for those that begin with a character of `comments`."""
    stripped = ((k, line.strip()) for k, line in numbered_lines(text))
    return ((k, line) for k, line in stripped if line[0] not in comments)
