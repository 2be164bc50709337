"""Lines of text from a file as people save it: any line ending, and UTF-8, UTF-16 or Windows-1252."""

import codecs
import io
from collections.abc import Iterator

from mil1553.io.source import Source

MAX_LINE = 8 * 2**20
_BY_MARK = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OR_WINDOWS = "mil1553-or-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS, _as_windows_1252)


def _encoding(head: bytes) -> str:
    for mark, encoding in _BY_MARK:
        if head.startswith(mark):
            return encoding
    match [byte == 0 for byte in head[:4]]:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    return "utf-8-sig"


def decoder(head: bytes) -> codecs.IncrementalDecoder:
    return codecs.getincrementaldecoder(_encoding(head))(_OR_WINDOWS)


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
