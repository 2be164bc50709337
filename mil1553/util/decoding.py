"""Turns bytes into text, whether they were saved as UTF-8, UTF-16, UTF-32 or Windows-1252.

charset_normalizer tells UTF-16 and UTF-32 from 8-bit text. That is read as UTF-8, and any byte that is not UTF-8 as
Windows-1252, because a file's first µ may come long after the head by which its encoding is chosen.
"""

import codecs
import math

_SAMPLE_BYTES = 4096
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# One invalid byte makes charset_normalizer rule an encoding out, so it sees only ASCII and byte order marks.
_BLANK_OUT_NON_ASCII = bytes.maketrans(bytes(range(0x80, 0xFE)), b" " * (0xFE - 0x80))
_OR_WINDOWS_1252 = "mil1553-or-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS_1252, _as_windows_1252)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf_32"  # which charset_normalizer rules out if a single character is damaged
    whole_characters = min(len(head), _SAMPLE_BYTES) // 4 * 4
    sample = head[:whole_characters].translate(_BLANK_OUT_NON_ASCII)
    if b"\0" in sample:  # as in every separator and line ending of a wide encoding
        from charset_normalizer import from_bytes

        # With no threshold, the likeliest encoding is chosen however damaged the text is.
        best = from_bytes(sample, threshold=math.inf, cp_isolation=["cp1252", *_WIDE_ENCODINGS]).best()
        if best and best.encoding in _WIDE_ENCODINGS:
            return best.encoding
    return "utf_8_sig"


def decoder(head: bytes) -> codecs.IncrementalDecoder:
    """A decoder for the file that starts with `head`. It accepts any bytes."""
    return codecs.getincrementaldecoder(_encoding(head))(_OR_WINDOWS_1252)
