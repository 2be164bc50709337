"""How every CSV file that we write is spelled, so that a spreadsheet leaves its cells alone."""

import codecs
import re
from collections.abc import Iterable

import numpy as np

from mil1553.model import word_text
from mil1553.util.ragged import Array, starts_of
from mil1553.util.text_columns import Cells

SEPARATOR = b","
LINE_END = b"\r\n"  # RFC 4180
UNKNOWN_WORD = f"0x{word_text.UNKNOWN}"
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
# Where the list separator is a semicolon, a spreadsheet starts a new cell there, quoted or not.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/%-]*\d(e[+-]?\d+)?[\s%]*", re.IGNORECASE)


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def text_cell(text: str) -> str:
    """Users' text as one cell on one line. An apostrophe goes before what would become a formula or a number."""
    text = _FORMULA.sub(r"\1'", _CONTROL.sub(" ", text))
    return quoted("'" + text if len(text) < 64 and _NUMBER_OR_DATE.fullmatch(text) else text)


def spelled_words(words: Array, known: Array | None) -> Array:
    """A row of characters for each word. Without the 0x, a spreadsheet would make numbers of the words."""
    return word_text.hexadecimal(words, known, b"0x", b" ")


def word_runs(text: Array, starts: Array, counts: Array) -> Cells:
    """Cells such as '0x1E10 0x0012', each with so many of the `spelled_words` from its start on."""
    width = text.shape[1]
    return Cells(text.ravel(), starts * width, np.maximum(counts * width - 1, 0))


def word_lists(words: Array, known: Array | None, counts: Array) -> Cells:
    """The same for lists of words that stand end to end."""
    return word_runs(spelled_words(words, known), starts_of(counts), counts)


def header(names: Iterable[str], is_ascii: bool) -> bytes:
    """The start of a file with these columns. `is_ascii` tells whether all of the file will be."""
    # Excel needs the mark to read UTF-8, but it trips other readers.
    mark = b"" if is_ascii else codecs.BOM_UTF8
    return mark + SEPARATOR.join(text_cell(name).encode(errors="replace") for name in names) + LINE_END
