"""Rows that wait for their row group to fill. A split has hundreds of these, so they share one allowance of memory."""

import weakref
from collections.abc import Callable
from contextlib import closing

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.spool import Spool
from mil1553.model.batch import Batch

ALLOWANCE = 32 * 2**20
# The memory that a batch takes apart from its words.
_BYTES_PER_ROW = 80
_BYTES_PER_BATCH = 2048
_all: "weakref.WeakSet[Backlog]" = weakref.WeakSet()


class Backlog:
    """The next row group of one file. Rows beyond its share of the allowance go to a spool."""

    def __init__(self, error: Callable[[str], Error]) -> None:
        self._error = error
        self._clear()
        _all.add(self)

    def _clear(self) -> None:
        self.rows = 0
        self.words = 0
        self._held: list[Batch] = []
        self._held_bytes = 0
        self._spool: Spool | None = None

    @property
    def is_alone(self) -> bool:
        """Whether this is the only Parquet file being written."""
        return len(_all) == 1

    def add(self, batch: Batch) -> None:
        own = batch[np.arange(len(batch))].compacted()  # a view would keep its whole parent alive
        self._held.append(own)
        self.rows += len(own)
        self.words += len(own.pool)
        self._held_bytes += own.pool.nbytes + _BYTES_PER_ROW * len(own) + _BYTES_PER_BATCH
        if self._held_bytes > ALLOWANCE // len(_all):
            self._spool = self._spool or Spool(self._error, holds_handle=False)
            self._spool.put(Batch.concat(self._held))
            self._held = []
            self._held_bytes = 0

    def take(self) -> Batch:
        """Remove and return all the rows."""
        batches = self._held
        if self._spool:
            with closing(self._spool):
                batches = [*self._spool.items(), *batches]
        self._clear()
        return Batch.concat(batches)
