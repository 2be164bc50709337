"""The kinds of compression that Wireshark reads, which any input may come in."""

import gzip
import io
import zlib
from collections.abc import Callable
from typing import NamedTuple

STEP = 2**14  # bytes unpacked at a time. Damage loses the whole step in which it lies
UNPACKING_ERRORS = (EOFError, zlib.error, OSError)


class Compression(NamedTuple):
    name: str
    magic: bytes
    codec: str  # as pyarrow names it


GZIP = Compression("gzip", b"\x1f\x8b\x08", "gzip")
KINDS = (
    GZIP,
    Compression("LZ4", b"\x04\x22\x4d\x18", "lz4"),
    Compression("Zstandard", b"\x28\xb5\x2f\xfd", "zstd"),
)
MAGIC_SIZE = max(len(kind.magic) for kind in KINDS)


def compression_of(head: bytes | bytearray) -> Compression | None:
    return next((kind for kind in KINDS if head.startswith(kind.magic)), None)


def unpacker(kind: Compression, packed: io.RawIOBase) -> Callable[[int], bytes]:
    """A function that gives up to so many unpacked bytes, and none at the end."""
    if kind == GZIP:  # without the time that importing pyarrow takes
        return gzip.GzipFile(fileobj=packed).read1
    import pyarrow as pa

    read: Callable[[int], bytes] = pa.CompressedInputStream(pa.PythonFile(packed, "r"), kind.codec).read
    return read


def is_cut_short(fault: Exception) -> bool:
    return isinstance(fault, EOFError) or "Truncated" in str(fault)
