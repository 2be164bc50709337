"""How a text format writes its cells."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mil1553.io.formats.tables.columns import Lists
from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells

_DATE = r"(?:19[7-9]|2[01][0-9])[0-9]-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])"
_HOUR, _SIXTY = r"(?:[01][0-9]|2[0-3])", r"[0-5][0-9]"
# The times that pyarrow reads as `times.from_iso` does. Both refuse a day that its month lacks.
TIME = rf"{_DATE}[T ]{_HOUR}:{_SIXTY}:{_SIXTY}(?:\.[0-9]{{1,9}})?"
ZONE = rf"(?:Z|[+-]{_HOUR}(?::?{_SIXTY})?)"


class Form(NamedTuple):
    """Cells that match `pattern`, in RE2's syntax. pyarrow reads them without so many characters at either end."""

    pattern: str
    head: int = 0
    tail: int = 0


class WordLists(NamedTuple):
    """The words in a column of cells. A cell that is not in the format's usual form may get any words."""

    lists: Lists
    is_usual: Array
    spelled: Cells  # each word's own text


class Spelling(NamedTuple):
    """A format's cells. Those that differ in every row have usual forms; `value` reads any other."""

    # The careful path's value for a key and its cell: None if there is none. Raises ValueError for a bad cell.
    value: Callable[[str, str], Any]
    zoned_time: Form
    utc_time: Form  # with no zone
    counters: tuple[Form, ...]
    word_lists: Callable[[Cells], WordLists]
    list_brackets: tuple[bytes, bytes]  # around the words: one character each, or none
