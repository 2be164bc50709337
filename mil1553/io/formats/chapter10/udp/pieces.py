"""Puts together something that was sent in pieces, in any order."""

_OVERHEAD = 128  # bytes that it takes to hold a piece apart


class Pieces:
    def __init__(self) -> None:
        self.size = 0  # of what is held
        self._joined = bytearray()
        self._ahead: dict[int, bytes] = {}
        self._total: int | None = None

    @property
    def beginning(self) -> bytes:
        return bytes(self._joined[:64])

    def add(self, offset: int, piece: bytes, total: int | None) -> bytes | None:
        """Returns the whole, once it is there. `total` is its size, if this piece tells."""
        self._total = self._total or total
        if piece and offset >= len(self._joined) and offset not in self._ahead:
            self._ahead[offset] = piece
            self.size += len(piece) + _OVERHEAD
        while len(self._joined) in self._ahead:
            self._joined += self._ahead.pop(len(self._joined))
            self.size -= _OVERHEAD
        return (
            bytes(self._joined[: self._total]) if self._total and len(self._joined) >= self._total else None
        )
