"""What a row group would unpack to. pyarrow believes any size that a page claims, and does not show it."""

from collections.abc import Iterator
from operator import length_hint
from typing import IO, Any

import pyarrow.parquet as pq

MAX_PAGE_BYTES = 256 * 2**20  # the pages that are open at once
MAX_LIST_ITEMS = 2**26  # beyond one for each row
_LONGEST_HEADER = 2**16
_DEEPEST = 8
# Types of Thrift's compact protocol
_BOOLEANS, _INTEGERS, _BINARY, _STRUCT = (1, 2), (4, 5, 6), 8, 12
# Fields of a PageHeader. The first field of each of its inner headers counts the values.
_UNPACKED, _PACKED, _DATA, _DICTIONARY, _DATA_V2 = 2, 3, 5, 7, 8
_BYTES_PER_ITEM = 16


def _varint(data: Iterator[int]) -> int:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := next(data)) & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError


def _signed(data: Iterator[int]) -> int:
    value = _varint(data)
    return value >> 1 ^ -(value & 1)


def _struct(data: Iterator[int], depth: int = 0) -> dict[int, Any]:
    """Its numbers and structs, by field."""
    fields: dict[int, Any] = {}
    number = 0
    while head := next(data):
        number, kind = number + (head >> 4) if head >> 4 else _signed(data), head & 15
        if kind in _INTEGERS:
            fields[number] = _signed(data)
        elif kind == _STRUCT and depth < _DEEPEST:
            fields[number] = _struct(data, depth + 1)
        elif kind == _BINARY:
            for _ in range(_varint(data)):
                next(data)
        elif kind not in _BOOLEANS:
            raise ValueError
    return fields


def _pages(file: IO[bytes], column: pq.ColumnChunkMetaData) -> Iterator[tuple[bool, int, int]]:
    """For each, whether it is the dictionary, its unpacked size and its number of values."""
    position = min(column.dictionary_page_offset or column.data_page_offset, column.data_page_offset)
    end = position + column.total_compressed_size
    while position < end:
        file.seek(position)
        head = file.read(_LONGEST_HEADER)
        data = iter(head)
        try:
            header = _struct(data)
            values = (header.get(_DATA) or header.get(_DATA_V2) or header[_DICTIONARY])[1]
            if min(header[_UNPACKED], header[_PACKED], values) < 0:
                raise ValueError
        except (ValueError, TypeError, KeyError, StopIteration):
            raise ValueError(f"the page at byte {position:,} has no header") from None
        yield _DICTIONARY in header, header[_UNPACKED], values
        position += len(head) - length_hint(data) + header[_PACKED]


def bytes_per_row(file: IO[bytes], metadata: pq.FileMetaData, group: int, columns: list[int]) -> int:
    """Roughly, in memory. Raises ValueError if the group is damaged or beyond the limits."""
    row_group = metadata.row_group(group)
    rows = max(row_group.num_rows, 1)
    open_bytes = items = total = 0
    for index in columns:
        column, width = row_group.column(index), metadata.schema.column(index).length
        largest = values = 0
        for is_dictionary, size, count in _pages(file, column):
            if is_dictionary:
                open_bytes += size + count * _BYTES_PER_ITEM
            else:
                largest, values = max(largest, size), values + count
        open_bytes, items = open_bytes + largest, items + max(values - rows, 0)
        # In this encoding, each text may repeat all of the one before.
        width = largest if "DELTA_BYTE_ARRAY" in column.encodings else width
        total += values * max(width, _BYTES_PER_ITEM)
    if open_bytes > MAX_PAGE_BYTES or total // rows > MAX_PAGE_BYTES:
        raise ValueError(f"its pages unpack to more than the limit of {MAX_PAGE_BYTES:,} bytes")
    if items > MAX_LIST_ITEMS:
        raise ValueError(
            f"its lists hold more than the limit of {MAX_LIST_ITEMS:,} items; save smaller row groups"
        )
    return total // rows + 1
