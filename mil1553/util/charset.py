"""Text as people save it: UTF-8, UTF-16, UTF-32 or Windows-1252."""

import codecs

_BY_MARK = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WEIGHED = 4096  # bytes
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
    # The mark may be missing or damaged. In UTF-16, every other byte of ASCII is zero.
    even, odd = head[:_WEIGHED:2], head[1:_WEIGHED:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * (high.count(0) - low.count(0)) > len(high):
            return encoding
    return "utf-8-sig"


def decoder(head: bytes) -> codecs.IncrementalDecoder:
    return codecs.getincrementaldecoder(_encoding(head))(_OR_WINDOWS)
