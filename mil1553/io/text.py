"""Lines of text from a file as people save it, with any line ending and encoding."""

import io
from collections.abc import Iterator

from mil1553.charset import decoder
from mil1553.io.source import Source

MAX_LINE = 8 * 2**20


def beginning(head: bytes, size: int = 65_536) -> str:
    return decoder(head).decode(head[:size])


def chunks(source: Source) -> Iterator[str]:
    """The text in pieces that end with a line, and with every line ending made a newline."""
    decode = io.IncrementalNewlineDecoder(decoder(source.peek(4)), translate=True).decode
    rest, count = "", 0
    while data := source.read():
        whole, newline, rest = (rest + decode(data)).rpartition("\n")
        count += whole.count("\n") + len(newline)
        if len(rest) > MAX_LINE:
            raise source.error(f"line {count + 1:,} is longer than the limit of {MAX_LINE:,} characters")
        if newline:
            yield whole + newline
    if rest := rest + decode(b"", True):
        yield rest.removesuffix("\n") + "\n"
