"""Rows that wait for their row group to fill. A split has hundreds of these, so they share one allowance of memory."""

import pickle
import tempfile
import weakref
from pathlib import Path

import numpy as np

from mil1553.model.batch import Batch

ALLOWANCE = 32 * 2**20
_BYTES_PER_ROW, _BYTES_PER_BATCH = 80, 2048  # apart from the words
_all: "weakref.WeakSet[Backlog]" = weakref.WeakSet()


class Backlog:
    def __init__(self) -> None:
        self.rows = self.words = self._bytes = self._spilled = 0
        self._held: list[Batch] = []
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        _all.add(self)

    @property
    def is_alone(self) -> bool:
        return len(_all) == 1

    def add(self, batch: Batch) -> None:
        own = batch[np.arange(len(batch))].compacted()  # a view would keep its whole parent alive
        self._held.append(own)
        self.rows += len(own)
        self.words += len(own.pool)
        self._bytes += own.pool.nbytes + _BYTES_PER_ROW * len(own) + _BYTES_PER_BATCH
        if self._bytes > ALLOWANCE // len(_all):
            with self._path().open("ab") as file:
                pickle.dump(Batch.concat(self._held), file, protocol=5)  # the older ones swap bytes
            self._held, self._bytes, self._spilled = [], 0, self._spilled + 1

    def take(self) -> Batch:
        batches = []
        if self._folder:
            with self._folder, self._path().open("rb") as file:
                batches = [pickle.load(file) for _ in range(self._spilled)]
        batches += self._held
        self._held, self._folder = [], None
        self.rows = self.words = self._bytes = self._spilled = 0
        return Batch.concat(batches)

    def _path(self) -> Path:
        """In a folder that only this user can write to."""
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="mil1553-")
        return Path(self._folder.name, "rows")
