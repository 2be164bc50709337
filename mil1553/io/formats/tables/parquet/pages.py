"""What a row group would unpack to.

pyarrow believes any size that a page claims, and does not show it. It also ends the process when
it is asked to describe a damaged column chunk. So the index and the page headers are read here.
"""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import pyarrow.parquet as pq

from mil1553.io.formats.tables.parquet import thrift

MAX_PAGE_BYTES = 256 * 2**20  # the pages that are open at once
MAX_LIST_ITEMS = 40_000_000  # beyond one for each row. pyarrow's usual 2**20 rows of 36 words fit
_TOO_LARGE = f"their pages unpack to more than the limit of {MAX_PAGE_BYTES:,} bytes"
_LONGEST_HEADER = 2**16
_BYTES_PER_ITEM = 16
# Field numbers of parquet.thrift. The first field of each of a page's inner headers counts its values.
_ROW_GROUPS, _COLUMNS, _COLUMN_METADATA = 4, 1, 3
_ENCODINGS, _CHUNK_SIZE, _FIRST_DATA_PAGE, _DICTIONARY_PAGE = 2, 7, 9, 11
_UNPACKED, _PACKED, _DATA, _DICTIONARY, _DATA_V2 = 2, 3, 5, 7, 8
_DELTA_LENGTH_BYTE_ARRAY, _DELTA_BYTE_ARRAY = 6, 7
_MISSHAPEN = (TypeError, LookupError, AttributeError)


class LimitError(ValueError):
    """The group may be sound, but is too large."""


class Plan(NamedTuple):
    bytes_per_row: int  # roughly, in memory
    coded: list[int]  # the columns of text that can be read as a dictionary, where repeats take no room


def row_groups(footer: bytes) -> Iterator[Any]:
    return thrift.Reader(footer).items_of(_ROW_GROUPS)


def _pages(file: IO[bytes], chunk: dict[int, Any]) -> Iterator[tuple[bool, int, int]]:
    """For each, whether it is the dictionary, its unpacked size and its number of values."""
    position = min(chunk.get(_DICTIONARY_PAGE) or chunk[_FIRST_DATA_PAGE], chunk[_FIRST_DATA_PAGE])
    end = position + chunk[_CHUNK_SIZE]
    while position < end:
        try:
            file.seek(position)
            header = (reader := thrift.Reader(file.read(_LONGEST_HEADER))).struct()
            values = (header.get(_DATA) or header.get(_DATA_V2) or header[_DICTIONARY])[1]
            if min(header[_UNPACKED], header[_PACKED], values) < 0:
                raise ValueError
        except (ValueError, *_MISSHAPEN):
            raise ValueError(f"the page at byte {position:,} has no header") from None
        yield _DICTIONARY in header, header[_UNPACKED], values
        position += reader.position + header[_PACKED]


def plan(file: IO[bytes], row_group: Any, rows: int, columns: dict[int, pq.ColumnSchema]) -> Plan:
    """Raises ValueError if the group is damaged or beyond the limits."""
    rows, coded = max(rows, 1), []
    open_bytes = items = total = 0
    for index, column in columns.items():
        largest = values = 0
        try:
            chunk = row_group[_COLUMNS][index][_COLUMN_METADATA]
            encodings = set(chunk[_ENCODINGS])
            for is_dictionary, size, count in _pages(file, chunk):
                if is_dictionary:
                    open_bytes += size + count * _BYTES_PER_ITEM
                else:
                    largest, values = max(largest, size + count * _BYTES_PER_ITEM), values + count
                if open_bytes + largest > MAX_PAGE_BYTES:
                    raise LimitError(_TOO_LARGE)
        except _MISSHAPEN:
            raise ValueError("the index does not say where they are") from None
        open_bytes, items = open_bytes + largest, items + max(values - rows, 0)
        # In that encoding, each text may repeat all of the one before.
        total += values * max(largest if _DELTA_BYTE_ARRAY in encodings else column.length, _BYTES_PER_ITEM)
        if column.physical_type == "BYTE_ARRAY" and not encodings & {
            _DELTA_LENGTH_BYTE_ARRAY,
            _DELTA_BYTE_ARRAY,
        }:
            coded.append(index)
    if total // rows > MAX_PAGE_BYTES:
        raise LimitError(_TOO_LARGE)
    if items > MAX_LIST_ITEMS:
        raise LimitError(
            f"their lists hold more than the limit of {MAX_LIST_ITEMS:,} items; save smaller row groups"
        )
    return Plan(total // rows + 1, coded)
