"""What a user does with a capture that a reader has let through."""

import io
import zlib

import mil1553

_FORMATS = ("pcapng", "jsonl", "csv", "parquet", "chapter10", "vcd")


def read_and_write(path, **options):
    """The file's own bytes choose the output, so that a case can be run again."""
    format = _FORMATS[zlib.crc32(path.read_bytes()) % len(_FORMATS)]
    capture = mil1553.read(path, **options)
    if format == "jsonl":
        capture = list(capture)
        print(*capture, file=io.StringIO())
    mil1553.write(io.BytesIO(), capture, format=format)
