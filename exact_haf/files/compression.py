"""Unpack gzip, bzip2 and xz, up to the limit on the size of a file."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from . import limits

# Each block of bzip2 begins with these 48 bits, at any offset within a byte.
_BLOCK_START = 0x314159265359
_SAMPLE_BLOCKS = 3


def _bzip2_size(data: bytes) -> int:
    """Estimate the unpacked size from the number of blocks, which all hold about equally much.

    The estimate is low if a block holds long runs of one byte, but those unpack quickly.
    """
    patterns = [(_BLOCK_START << shift).to_bytes(7)[2:6] for shift in range(8)]
    starts = sorted(x.start() for four in patterns for x in re.finditer(re.escape(four), data))
    block_size = 100_000 * int(data[3:4])
    if len(starts) * block_size <= limits.MAX_BYTES:
        return 0
    sample = bz2.BZ2Decompressor().decompress(
        data[: starts[_SAMPLE_BLOCKS] + 8], _SAMPLE_BLOCKS * block_size
    )
    return len(sample) * (len(starts) - 2) // _SAMPLE_BLOCKS


def _xz_size(data: bytes) -> int:
    """Return the unpacked size that the index at the end of the file states for its last stream."""
    length = 4 * int.from_bytes(data[-8:-4], "little") + 4
    index = data[-12 - length : -12][:100_000] if data.endswith(b"YZ") else b""
    # The index has a zero, the number of blocks, and two sizes for each, with seven bits per byte.
    words = re.findall(rb"[\x80-\xff]{0,8}[\0-\x7f]", index)
    numbers = [sum((byte & 127) << 7 * k for k, byte in enumerate(word)) for word in words]
    return sum(numbers[3 : 2 + 2 * numbers[1] : 2]) if len(numbers) > 1 else 0


class Compression(NamedTuple):
    name: str
    starts: tuple[bytes, ...]
    open: Callable[[IO[bytes]], Any]
    # This spares a file that is far too large the seconds that unpacking it would take.
    expected_size: Callable[[bytes], int] = len

    def unpack(self, data: bytes) -> bytes:
        try:
            if (size := self.expected_size(data)) <= limits.MAX_BYTES:
                data = self.open(io.BytesIO(data)).read(limits.MAX_BYTES + 1)
                size = len(data)
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise ValueError(f"this is not a valid {self.name} file: {error}") from None
        limits.check(size, limits.MAX_BYTES, "bytes")
        return data


COMPRESSIONS = (
    Compression("gzip", (b"\x1f\x8b",), gzip.open),
    Compression("bzip2", tuple(b"BZh%d" % level for level in range(1, 10)), bz2.open, _bzip2_size),
    Compression("xz", (b"\xfd7zXZ\0",), lzma.open, _xz_size),
)
