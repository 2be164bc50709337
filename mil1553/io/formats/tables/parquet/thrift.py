"""Reads Thrift's compact protocol, in which Parquet keeps its index and page headers."""

from collections.abc import Iterator
from typing import Any

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_DEEPEST = 16


class Reader:
    """Gives numbers, lists, and structs by field number; anything else is None. Raises ValueError."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def struct(self, depth: int = 0) -> dict[int, Any]:
        return {number: self._value(kind, depth + 1) for number, kind in self._fields()}

    def items_of(self, field: int) -> Iterator[Any]:
        """One list of the struct that starts here, an item at a time."""
        for number, kind in self._fields():
            if (number, kind) == (field, _LIST):
                yield from self._items(1)
                return
            self._value(kind, 1)

    def _byte(self) -> int:
        if self.position >= len(self._data):
            raise ValueError("it ends early")
        self.position += 1
        return self._data[self.position - 1]

    def _varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self._byte()) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("a number is too long")

    def _signed(self) -> int:
        value = self._varint()
        return value >> 1 ^ -(value & 1)

    def _fields(self) -> Iterator[tuple[int, int]]:
        number = 0
        while (head := self._byte()) & 15:
            number = number + (head >> 4) if head >> 4 else self._signed()
            yield number, head & 15

    def _items(self, depth: int) -> Iterator[Any]:
        count, kind = divmod(self._byte(), 16)
        for _ in range(self._varint() if count == 15 else count):
            yield self._value(_BYTE if kind in (_TRUE, _FALSE) else kind, depth + 1)

    def _value(self, kind: int, depth: int) -> Any:
        if _I16 <= kind <= _I64:
            return self._signed()
        if kind == _BYTE:
            return self._byte()
        if kind == _STRUCT and depth < _DEEPEST:
            return self.struct(depth)
        if kind in (_LIST, _SET) and depth < _DEEPEST:
            return list(self._items(depth))
        if kind in (_BINARY, _DOUBLE):
            size = self._varint() if kind == _BINARY else 8
            if size > len(self._data) - self.position:
                raise ValueError("it ends early")
            self.position += size
        elif kind not in (_TRUE, _FALSE):
            raise ValueError("a value is of no known type, or nested too deeply")
        return None
