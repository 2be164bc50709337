"""Joins an IP datagram or a Chapter 10 packet that was sent in pieces, which may arrive in any order."""

_OVERHEAD = 128  # bytes that it takes to hold a piece apart


class Pieces:
    """The pieces so far of one datagram or packet."""

    def __init__(self) -> None:
        self.size = 0  # bytes of memory held
        self._joined = bytearray()
        self._ahead: dict[int, bytes] = {}  # by offset: pieces that wait for an earlier one
        self._total: int | None = None

    @property
    def has_beginning(self) -> bool:
        """Whether the piece at offset 0 has come."""
        return bool(self._joined)

    def add(self, offset: int, piece: bytes, total: int | None) -> bytes | None:
        """Take a piece, and return the whole once it is there. `total` is the whole's size, if this piece tells it."""
        self._total = self._total or total
        if piece and offset >= len(self._joined) and offset not in self._ahead:
            self._ahead[offset] = piece
            self.size += len(piece) + _OVERHEAD
        while len(self._joined) in self._ahead:
            self._joined += self._ahead.pop(len(self._joined))
            self.size -= _OVERHEAD
        if self._total and len(self._joined) >= self._total:
            return bytes(self._joined[: self._total])
        return None
