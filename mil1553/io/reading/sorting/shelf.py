"""Batches put aside: the first in memory, the rest in a temporary file."""

import pickle
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.reorder import ROW_BYTES
from mil1553.io.base.spool import Spool
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array, starts_of

IN_MEMORY = 16 * 2**20
_LENGTH_BYTES = 8  # before each block


class NoSpaceError(Error):
    """The temporary file cannot be used. The batches that are on the shelf can still be read."""


class Shelf:
    """Blocks of rows, end to end. A range of bytes, from `size` before to `size` after, names some of them."""

    def __init__(self) -> None:
        self.size = 0
        self._head = bytearray()
        self._spool: Spool | None = None

    def put(self, block: Batch) -> None:
        """Add a block whole, or not at all."""
        block = block.compacted()
        # The starts follow from the sizes, which need few bits.
        narrow = block.size.astype(np.min_scalar_type(block.size.max()))
        data = pickle.dumps(replace(block, start=narrow[:0], size=narrow), protocol=5)
        data = len(data).to_bytes(_LENGTH_BYTES, "little") + data
        if self.size == len(self._head) and self.size + len(data) <= IN_MEMORY:
            self._head += data
        else:
            self._spool = self._spool or Spool(NoSpaceError)
            self._spool.write(data)
        self.size += len(data)

    def blocks(self, begin: int, end: int) -> Iterator[Batch]:
        while begin < end:
            length = int.from_bytes(self._read(begin, _LENGTH_BYTES), "little")
            block = pickle.loads(self._read(begin + _LENGTH_BYTES, length))
            begin += _LENGTH_BYTES + length
            yield replace(block, start=starts_of(block.size), size=block.size.astype(np.int64))

    def truncate(self, size: int) -> None:
        """Drop the blocks from this byte on."""
        del self._head[size:]
        if self._spool:
            self._spool.truncate(size - len(self._head))
        self.size = size

    def _read(self, offset: int, length: int) -> bytes | bytearray:
        if self._spool and offset >= len(self._head):
            return self._spool.read(offset - len(self._head), length)
        return self._head[offset : offset + length]


def row_bytes(batch: Batch) -> Array:
    """About how much memory each row takes."""
    sizes: Array = ROW_BYTES + 2 * batch.size
    if batch.comments is not None:
        for row in np.flatnonzero(batch.comments.astype(bool)).tolist():
            sizes[row] += sum(ROW_BYTES + len(text) for text in batch.comments[row])
    return sizes


def in_blocks(batch: Batch, block_bytes: int) -> Iterator[Batch]:
    """The batch, cut into blocks of about this size."""
    places = starts_of(row_bytes(batch)) // block_bytes
    begins = np.flatnonzero(np.diff(places, prepend=-1)).tolist()
    for begin, end in zip(begins, [*begins[1:], len(batch)], strict=False):
        yield batch[begin:end]
